# Figure 8: mean sum power against K.
defaults: [_paper, _self_]

grid:
  problem: [sum_power]
  network.users: [10, 20, 30]
  solver: [sea_admm, sea_cvx, lowrank, asca, bound_admm, bound_cvx]
  solver.rescue: [false]
figures:
  - {name: fig08_power_users, kind: trend, metric: objective, x: network.users}
