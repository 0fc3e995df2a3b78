# In each sample, keep only the `count` APs that serve best.
method: select_aps
label: AP selection
count: 4
