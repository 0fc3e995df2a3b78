# Against the pilot power, with ten pilots.
samples: 200
grid:
  csi: [perfect, estimated]
  csi.design: [aware, naive]
  csi.coherence: [200]
  csi.pilot_power: [0.001, 0.01, 0.1, 1, 10]
  problem.groups: [1, 3]
  solver: [lowrank]
figures:
  - {name: se_pilot_power, kind: trend, metric: min_spectral_efficiency, x: csi.pilot_power, curves: csi.design}
  - {name: true_se_pilot_power, kind: trend, metric: true_min_spectral_efficiency, x: csi.pilot_power, curves: csi.design}
