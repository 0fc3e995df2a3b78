# The sum rate against the power per AP, for lowrank and the baselines.
defaults: [_sum_rate, _self_]

solver_samples: {sca: 12}
grid:
  problem: [sum_rate]
  problem.max_power_dbm: [0, 10, 20, 30]
  solver: [lowrank, sca, mmse, zf, mrt]
figures:
  - {name: sum_rate_power, kind: trend, x: problem.max_power_dbm}
  - {name: runtime_power, kind: trend, metric: runtime, x: problem.max_power_dbm}
