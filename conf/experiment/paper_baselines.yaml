# Two baselines that the paper's figures leave out, beside SEA-ADMM.
defaults: [_paper, _self_]

grid:
  problem: [mmf, qos, sum_power]
  network.users: [10, 20, 30]
  solver: [sea_admm, sea_cvx_ipm, sdr_randomization]
  solver.rescue: [false]
figures:
  - {name: baselines, kind: trend, metric: objective, x: network.users}
