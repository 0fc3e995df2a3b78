relaxation: cvxpy
label: Relaxation (CVX)
chunk_size: 100
