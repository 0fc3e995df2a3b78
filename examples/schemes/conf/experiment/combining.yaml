# Six users with two antennas each, after some rounds of beams and combiners: cfsea run experiment=combining
samples: 50
network: iid
network.aps: 3
network.antennas: 2
network.users: 12 # the antennas of all users
problem.groups: 6 # rows k and k + 6 are user k
problem.max_power: 10
scheme: combining
solver: lowrank
grid:
  scheme.rounds: [0, 1, 3, 10]
compare: scheme.rounds
figures:
  - {name: combining, kind: trend, metric: min_spectral_efficiency, x: scheme.rounds, curves: solver}
