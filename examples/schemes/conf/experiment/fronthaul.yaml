# The least rate against the streams that each AP may send: cfsea run experiment=fronthaul
samples: 50
network: {aps: 9, antennas: 4, users: 8}
problem.groups: 8
scheme: fronthaul
solver: lowrank
grid:
  scheme.streams: [1, 2, 4, 8]
compare: scheme.streams
figures:
  - {name: fronthaul, kind: trend, metric: min_spectral_efficiency, x: scheme.streams, curves: solver}
