# The same over CVXOPT's interior-point method.
method: sea_cvx
backend: cvxopt
label: SEA-CVX, interior point
chunk_size: 10
