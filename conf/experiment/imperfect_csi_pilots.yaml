# Against the number of pilots, with their overhead.
samples: 200
grid:
  csi: [perfect, estimated]
  csi.design: [aware, naive]
  csi.coherence: [200]
  csi.pilots: [5, 10, 15, 20, 30, 60]
  problem.groups: [1, 3]
  solver: [lowrank]
figures:
  - {name: se_pilots, kind: trend, metric: min_spectral_efficiency, x: csi.pilots, curves: csi.design}
  - {name: true_se_pilots, kind: trend, metric: true_min_spectral_efficiency, x: csi.pilots, curves: csi.design}
