# MMSE precoding. Each group gets its best power, or the same with solver.power=equal.
method: mmse
label: MMSE
chunk_size: 10000
