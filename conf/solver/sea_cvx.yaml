method: sea_cvx
label: SEA-CVX
chunk_size: 30
