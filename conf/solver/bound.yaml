# The relaxation's bound as a curve, for any problem.
relaxation: lowrank
label: Relaxation bound
chunk_size: 10000
