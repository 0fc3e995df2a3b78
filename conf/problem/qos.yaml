kind: qos
snr_target: 255.0 # linear; one value, or one per user
max_power: 1.0 # watts; one value, or one per AP
