# Figure 6: runtime against K for QoS.
defaults: [_paper, _self_]

grid:
  problem: [qos]
  network.users: [10, 20, 30]
  solver: [sea_admm, sea_admm_paper, sea_cvx, lowrank, bound_admm, bound_cvx]
  solver.rescue: [false]
figures:
  - {name: fig06_runtime_qos, kind: trend, metric: runtime, x: network.users}
