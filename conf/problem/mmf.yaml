# Maximise the least SINR within the budgets.
kind: mmf
max_power: 1.0 # watts; one value, or one per AP
