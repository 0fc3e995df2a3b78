# What user-centric clusters lose against all APs serving all users: cfsea run experiment=user_centric
samples: 50
network: {aps: 16, antennas: 2, users: 12}
problem.groups: 12
csi: estimated
csi.pilots: 4
solver: lowrank
grid:
  scheme: [none, user_centric]
compare: scheme
figures:
  - {name: user_centric, kind: cdf, metric: min_spectral_efficiency, curves: scheme}
