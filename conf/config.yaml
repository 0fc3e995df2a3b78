# `cfsea list` describes every key.
defaults:
  - network: paper
  - problem: mmf
  - csi: perfect
  - scheme: none
  - solver: sea_admm
  - _self_
  - experiment@_global_: quick

name: null
samples: null # 100, or all that a channel file holds
seed: 0
chunk_size: null
grid: {}
include: []
solver_samples: {}
compare: solver
reference: null
judge_by: null
tracking: true
claims: false
metrics: {}
figures:
  - {name: cdf, kind: cdf, metric: objective}
  - {name: mean, kind: trend, metric: objective}
  - {name: paired, kind: paired}
  - {name: gap, kind: trend, metric: gap}
  - {name: runtime, kind: trend, metric: runtime}
  - {name: convergence, kind: convergence, metric: objective}
