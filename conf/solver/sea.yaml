# Successive elimination for several groups.
method: sea
label: SEA
chunk_size: 100
