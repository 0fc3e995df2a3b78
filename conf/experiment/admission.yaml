# How many users can be served as the target rises, against serving all or none. See docs/schemes.md.
samples: 30
network: {aps: 4, antennas: 2, users: 10}
problem: {groups: 5}
grid:
  problem: [qos]
  problem.snr_target_db: [0, 5, 10, 15, 20]
  scheme: [admit_users, none]
  solver: [lowrank]
compare: scheme
judge_by: admitted_share
figures:
  - {name: admitted, kind: trend, x: problem.snr_target_db, metric: admitted_share}
