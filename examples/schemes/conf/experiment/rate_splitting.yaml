# The sum rate of two users, with and without rate splitting: cfsea run experiment=rate_splitting
samples: 50
network: iid # with the noise at 30 dBm, so the SNRs are 0 to 30 dB
network.aps: 1
network.antennas: 2
network.users: 2
problem: sum_rate
problem.groups: 2
solver: lowrank
grid:
  problem.max_power_dbm: [30, 40, 50, 60]
  scheme: [none, rate_splitting]
compare: scheme
figures:
  - {name: rate_splitting, kind: trend, metric: objective, x: problem.max_power_dbm, curves: scheme}
