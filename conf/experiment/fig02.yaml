# Figure 2: the transmit power during the first relaxation, for 4 samples at K = 30.
defaults: [_paper, _self_]

samples: 4
grid:
  problem: [qos]
  solver: [sea_admm_paper, sea_admm]
  solver.rescue: [false]
figures:
  - {name: fig02_convergence, kind: convergence, metric: total_power}
