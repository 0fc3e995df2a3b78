# One network, with its APs' powers and its users' SNRs.
defaults: [_paper, _self_]

samples: 1
grid:
  problem: [sum_power]
  solver: [lowrank]
figures:
  - {name: map, kind: map}
