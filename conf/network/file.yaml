# Channels from a file, read as by cfsea.load_channels. See docs/own-channels.md.
path: null
variable: null
axes: null
aps: null
conjugate: false
# For csi=estimated and csi=statistical: the variable with each link's covariance, and its axes.
covariance: null
covariance_axes: null
# Give one of these two.
noise_power: null # watts
noise_power_dbm: null
