# The sum rate against power, and what it costs the weakest users. See docs/sum-rate.md.
include: [sum_rate_power, sum_rate_users]
