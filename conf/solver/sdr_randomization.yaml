# The relaxation with Gaussian randomisation.
method: sdr_randomization
label: Randomisation
chunk_size: 5000
