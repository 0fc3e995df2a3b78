# Designs on estimated channels. See docs/estimation.md.
include: [imperfect_csi_pilots, imperfect_csi_power]
