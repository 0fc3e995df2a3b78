# The paper's algorithm exactly as printed.
method: sea_admm_paper
label: SEA-ADMM as printed
chunk_size: 20
