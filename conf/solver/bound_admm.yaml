relaxation: admm
label: Relaxation (ADMM)
chunk_size: 3000
