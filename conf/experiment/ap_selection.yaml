# How many APs must be on, if they are chosen well. See docs/schemes.md.
samples: 30
network: {aps: 16, antennas: 2, users: 12}
problem: {groups: 3}
grid:
  scheme: [select_aps]
  scheme.count: [3, 4, 6, 8, 12]
  scheme.effort: [1, 0]
  solver: [lowrank]
compare: scheme.effort
figures:
  - name: se_aps
    kind: trend
    x: scheme.count
    xlabel: Number of active APs
    curves: scheme.effort
    labels: {1: AP selection, 0: Strongest APs}
