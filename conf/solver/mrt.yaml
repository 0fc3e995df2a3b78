# Maximum-ratio transmission, with the best power for each group.
method: mrt
label: MRT
chunk_size: 10000
