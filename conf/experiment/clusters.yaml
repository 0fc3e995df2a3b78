# How many APs a user needs, and how to form the groups. See docs/multigroup.md.
samples: 30
network: {aps: 36, antennas: 4, users: 16, area_side_m: 1500}
problem: {groups: 4}
grid:
  problem.grouping: [location, alternate]
  problem.strongest_aps: [1, 2, 4, 8]
  solver: [lowrank, mmse, zf, mrt, bound]
figures:
  - {name: se_aps, kind: trend, x: problem.strongest_aps}
  - name: se_grouping
    kind: trend
    x: problem.strongest_aps
    curves: problem.grouping
    labels: {location: Groups by location, alternate: Groups at random}
