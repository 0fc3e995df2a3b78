# SE against power in dBm. From this example's folder: cfsea run experiment=decibels
samples: 200
network: {users: 20}
grid:
  problem.max_power_dbm: [0, 10, 20, 30, 40]
  solver: [lowrank, sdr_randomization, bound]
figures:
  - {name: se_power, kind: trend, metric: min_spectral_efficiency, x: problem.max_power_dbm}
