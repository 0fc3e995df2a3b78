# From one group to a group per user, at K = 30.
defaults: [_multigroup, _self_]

grid:
  problem.groups: [1, 2, 3, 5, 10, 30]
  solver: [lowrank, sea, sca, sdr_randomization, bound]
figures:
  - {name: se_groups, kind: trend, metric: objective, x: problem.groups}
  - {name: runtime_groups, kind: trend, metric: runtime, x: problem.groups}
