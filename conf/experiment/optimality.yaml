# How far each solver is from the proven optimum. QoS has the same distances as MMF.
include: [optimality_mmf, optimality_sum_power]
reference: branch_and_bound
