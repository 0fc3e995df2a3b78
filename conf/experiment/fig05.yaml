# Figure 5: runtime against K for MMF.
defaults: [_paper, _self_]

grid:
  problem: [mmf]
  network.users: [10, 20, 30]
  solver: [sea_admm, sea_admm_paper, sea_cvx, lowrank, bound_admm, bound_cvx]
  solver.rescue: [false]
figures:
  - {name: fig05_runtime_mmf, kind: trend, metric: runtime, x: network.users}
