def efficiency(problem, solution, bandwidth_mhz, circuit_w):
    rate = sum(solution.spectral_efficiency[problem.groups == group].min() for group in set(problem.groups))
    power = solution.ap_power.sum() / 0.4 + circuit_w * (solution.ap_power > 0).sum()
    return bandwidth_mhz * rate / power
