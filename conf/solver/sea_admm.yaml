method: sea_admm
label: SEA-ADMM
chunk_size: 1500
