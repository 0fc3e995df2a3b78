# The slow baselines run on the first of the same samples.
samples: 300
solver_samples: {sea: 12, sca: 12}
