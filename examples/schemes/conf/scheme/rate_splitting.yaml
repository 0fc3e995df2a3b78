# A common stream on top of the private ones, for problem=sum_rate.
function: rate_splitting.py:rate_splitting
label: Rate splitting
