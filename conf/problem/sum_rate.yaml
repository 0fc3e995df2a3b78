# Maximise the sum of the groups' rates within the budgets.
kind: sum_rate
max_power: 1.0 # watts; one value, or one per AP
group_weights: null # one per group, in the order of the sorted labels
