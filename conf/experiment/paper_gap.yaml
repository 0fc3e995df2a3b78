# The gap to the bound against K.
defaults: [_paper, _self_]

grid:
  problem: [mmf, qos, sum_power]
  network.users: [10, 20, 30]
  solver: [sea_admm, sea_cvx, lowrank]
  solver.rescue: [false]
figures:
  - {name: gap, kind: trend, metric: gap, x: network.users}
