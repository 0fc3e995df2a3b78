# A user's own method, as a solver.
function: reweighting.py:beamform
label: Reweighting
steps: 200 # any other key is passed to the function
