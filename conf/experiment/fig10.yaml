# Figure 10: runtime against K for sum power.
defaults: [_paper, _self_]

grid:
  problem: [sum_power]
  network.users: [10, 20, 30]
  solver: [sea_admm, sea_admm_paper, sea_cvx, lowrank, asca, bound_admm, bound_cvx]
  solver.rescue: [false]
figures:
  - {name: fig10_runtime_users, kind: trend, metric: runtime, x: network.users}
