# Local MR and MMSE with optimal, fractional and equal powers, against the number of groups.
defaults: [_distributed, _self_]

grid:
  csi: [statistical]
  csi.precoder: [mr, mmse]
  solver: [lowrank, fractional]
  solver.exponent: [0.5, 0]
figures:
  - name: se_local
    kind: trend
    x: problem.groups
    curves: [solver, csi.precoder]
    labels: {lowrank: Optimisation, fractional exponent=0.5: Fractional power, fractional exponent=0: Equal power}
