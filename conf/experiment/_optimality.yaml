samples: 50
grid:
  network.users: [10, 15, 20, 25, 30]
  # Unlike a limit on time, one on nodes gives the same results on a slower machine.
  solver.max_nodes: [30000]
figures:
  - {name: optimality, kind: optimality, x: network.users}
