# Figure 3: CDF of the minimum SE.
defaults: [_paper, _self_]

grid:
  problem: [mmf]
  network.users: [10, 20, 30]
  solver: [sea_admm, sea_cvx, lowrank, bound_admm, bound_cvx]
  solver.rescue: [false]
figures:
  - {name: fig03_min_se, kind: cdf, metric: objective, curves: [solver, network.users], size: page}
