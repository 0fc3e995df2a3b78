# Maximum-ratio transmission. Each group gets its best power, or the same with solver.power=equal.
method: mrt
label: MRT
chunk_size: 10000
