# The max-min part of optimality.
defaults: [_optimality, _self_]

grid:
  problem: [mmf]
  solver: [sea_admm, sdr_randomization, lowrank, branch_and_bound]
