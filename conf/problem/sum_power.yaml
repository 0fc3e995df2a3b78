# Meet the targets with the least total power.
kind: sum_power
snr_target: 255.0 # linear; one value, or one per user
