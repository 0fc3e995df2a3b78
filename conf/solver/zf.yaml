# Zero-forcing. Each group gets its best power, or the same with solver.power=equal.
method: zf
label: ZF
chunk_size: 10000
