# Designs on estimated channels. See docs/channel-knowledge.md.
include: [imperfect_csi_pilots, imperfect_csi_power]
