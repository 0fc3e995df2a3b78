# Figure 9: mean sum power against LN, at L = 9 and K = 30.
defaults: [_paper, _self_]

grid:
  problem: [sum_power]
  network.antennas: [1, 2, 4, 8, 16]
  solver: [sea_admm, sea_cvx, lowrank, asca, bound_admm, bound_cvx]
  solver.rescue: [false]
figures:
  - {name: fig09_power_antennas, kind: trend, metric: objective, x: total_antennas}
