# Successive convex approximation by ADMM, for sum power.
method: asca
label: ASCA
chunk_size: 5000
