# The sum-power part of optimality.
defaults: [_optimality, _self_]

grid:
  problem: [sum_power]
  solver: [sea_admm, asca, sdr_randomization, lowrank, branch_and_bound]
