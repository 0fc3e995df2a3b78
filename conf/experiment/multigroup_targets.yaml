# How often three groups of ten can be served within the budgets.
defaults: [_multigroup, _self_]

problem: {groups: 3}
grid:
  problem: [qos]
  problem.snr_target_db: [14, 16, 17, 18, 19, 20]
  solver: [lowrank, sea, sca, sdr_randomization, bound]
figures:
  - {name: feasible, kind: trend, metric: feasible_share, x: problem.snr_target_db}
