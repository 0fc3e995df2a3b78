# Zero-forcing, with the best power for each group.
method: zf
label: ZF
chunk_size: 10000
