samples: 50
network: {aps: 25, antennas: 4, users: 20}
problem: {grouping: location}
grid:
  csi.coherence: [200]
  problem.groups: [1, 2, 4, 10, 20]
