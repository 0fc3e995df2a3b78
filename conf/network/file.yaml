# Channels from a file, read as by cfsea.load_channels. See docs/own-channels.md.
path: null
variable: null
axes: null
aps: null
conjugate: false
# Give one of these two.
noise_power: null # watts
noise_power_dbm: null
