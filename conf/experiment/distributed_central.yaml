# Central beamforming on the same drops, with a pilot for each user.
defaults: [_distributed, _self_]

grid:
  csi: [estimated]
  csi.pilots: ['${network.users}']
  solver: [lowrank]
figures: [{name: se_central, kind: trend, x: problem.groups}]
