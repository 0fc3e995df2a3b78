method: branch_and_bound
label: Branch and bound
chunk_size: 5
