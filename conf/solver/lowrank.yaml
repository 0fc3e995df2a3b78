# The best beamformer for the time, with a bound, for any problem.
method: lowrank
label: Low-rank
chunk_size: 10000
