# MMSE precoding, with the best power for each group.
method: mmse
label: MMSE
chunk_size: 10000
