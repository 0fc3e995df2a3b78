# Solvers see MMSE estimates. See docs/channel-knowledge.md.
pilots: 10
pilot_power: 0.1 # watts; one value, or one per user
design: aware # of the error's covariance, or naive
coherence: null # samples in a block, to take the pilots' overhead off the SE
