# Successive convex approximation, for any problem.
method: sca
label: SCA
chunk_size: 40
