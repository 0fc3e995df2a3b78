# Figure 11: runtime against LN for sum power.
defaults: [_paper, _self_]

grid:
  problem: [sum_power]
  network.antennas: [1, 2, 4, 8, 16]
  solver: [sea_admm, sea_cvx, lowrank, asca, bound_admm, bound_cvx]
  solver.rescue: [false]
figures:
  - {name: fig11_runtime_antennas, kind: trend, metric: runtime, x: total_antennas}
