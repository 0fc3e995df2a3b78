# The relaxation by CVXPY, as a curve.
relaxation: cvxpy
label: Relaxation (CVX)
chunk_size: 100
