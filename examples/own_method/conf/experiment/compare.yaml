# From this example's folder: cfsea run experiment=compare
samples: 50
grid:
  network.users: [10, 20]
  solver: [reweighting, lowrank]
figures:
  - {name: cdf, kind: cdf, metric: objective}
  - {name: gap, kind: trend, metric: gap}
