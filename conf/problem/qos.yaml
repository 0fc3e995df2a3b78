# Meet the targets with the least share of the budgets.
kind: qos
snr_target: 255.0 # linear; one value, or one per user
max_power: 1.0 # watts; one value, or one per AP
