# Cell-free against co-located, with 36 antennas and 9 W in all: cfsea run experiment=colocated
samples: 200
network: {users: 20}
problem: {budget: total, max_power: 9}
grid:
  together:
    - {network.aps: 1, network.antennas: 36}
    - {network.aps: 4, network.antennas: 9}
    - {network.aps: 9, network.antennas: 4}
    - {network.aps: 36, network.antennas: 1}
  solver: [lowrank, sdr_randomization]
figures:
  - {name: mean, kind: trend, x: network.aps}
  - {name: cdf, kind: cdf, curves: network.aps}
