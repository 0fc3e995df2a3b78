# The paper's elimination over CVXPY with SCS.
method: sea_cvx
label: SEA-CVX
chunk_size: 30
