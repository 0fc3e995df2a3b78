# The paper's method, tuned.
method: sea_admm
label: SEA-ADMM
chunk_size: 1500
