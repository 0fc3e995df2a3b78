# In each sample, serve the most users whose targets can be met. For qos and sum_power.
method: admit_users
label: Admission control
