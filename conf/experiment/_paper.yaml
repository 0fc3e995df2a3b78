# What the paper's figures share. Slow solvers run on the first of the same samples.
samples: 3000
solver_samples: {sea_cvx: 60, bound_cvx: 60, sea_admm_paper: 60, sea_cvx_ipm: 20}
