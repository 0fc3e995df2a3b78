# Figure 7: CDF of the sum power at K = 30.
defaults: [_paper, _self_]

grid:
  problem: [sum_power]
  solver: [sea_admm, sea_cvx, lowrank, asca, bound_admm, bound_cvx]
  solver.rescue: [false]
figures:
  - {name: fig07_sum_power, kind: cdf, metric: objective}
