# The proven global optimum, up to about 30 users.
method: branch_and_bound
label: Branch and bound
chunk_size: 5
