# The relaxation by ADMM, as a curve.
relaxation: admm
label: Relaxation (ADMM)
chunk_size: 3000
