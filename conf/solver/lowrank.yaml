method: lowrank
label: Low-rank
chunk_size: 10000
