# The users' rates under the sum rate, and under max-min fairness.
defaults: [_sum_rate, _self_]

grid:
  problem: [sum_rate, mmf]
  problem.max_power_dbm: [30]
  solver: [lowrank]
figures:
  - name: user_rates
    kind: cdf
    metric: user_spectral_efficiency
    curves: problem
    labels: {sum_rate: Sum rate, mmf: Max-min fairness}
  - {name: sum_rates, kind: cdf, metric: sum_rate, curves: problem, labels: {sum_rate: Sum rate, mmf: Max-min fairness}}
