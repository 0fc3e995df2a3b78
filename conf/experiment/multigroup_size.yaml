# Three groups of ever more users.
defaults: [_multigroup, _self_]

problem: {groups: 3}
grid:
  network.users: [3, 6, 15, 30, 60]
  solver: [lowrank, sea, sca, sdr_randomization, bound]
figures:
  - {name: se_group_size, kind: trend, metric: objective, x: group_size}
