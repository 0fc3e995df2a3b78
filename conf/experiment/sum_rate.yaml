# The sum rate against power, and what it costs the weakest users. See docs/multigroup.md.
include: [sum_rate_power, sum_rate_users]
