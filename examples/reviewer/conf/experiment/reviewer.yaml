samples: 100
network: {aps: 25, antennas: 4, users: 12, area_side_m: 1000}
problem: {groups: 4, grouping: location, strongest_aps: 3}
grid:
  problem.max_power_dbm: [5, 10, 15, 20, 25, 30]
  solver: [lowrank, mmse, zf, mrt]
metrics:
  ee: {function: energy.py:efficiency, label: Energy efficiency, unit: Mbit/J, bandwidth_mhz: 20, circuit_w: 0.2}
figures:
  - {name: users, kind: cdf, metric: user_spectral_efficiency}
  - name: energy
    kind: trend
    metric: ee
    x: problem.max_power_dbm
    title: ""
    overlay: [{file: example_curve.csv, label: Example (invented data)}]
