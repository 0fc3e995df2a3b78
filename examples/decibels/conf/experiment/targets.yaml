# Power against the target in dB. From this example's folder: cfsea run experiment=targets
samples: 200
network: {users: 20}
grid:
  problem: [sum_power]
  problem.snr_target_db: [0, 5, 10, 15, 20]
  solver: [lowrank, sdr_randomization, bound]
figures:
  - {name: power, kind: trend, metric: total_power_dbm, x: problem.snr_target_db}
