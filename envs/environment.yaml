# Not tried: conda was not available where this was written. From the repository's root:
#   conda env create -f envs/environment.yaml
name: cfsea
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - -c constraints.txt
      - -e ..
