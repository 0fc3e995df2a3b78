"""A multicast stream on top of a unicast stream for each user. Run it with: python superposed.py"""

import numpy as np

import cfsea

USERS, COMMON_RATE, PRIVATE_RATE = 6, 1.0, 3.0  # rates in bit/s/Hz

network = cfsea.Network(aps=9, antennas=2, users=USERS)
h = network.draw().h

# Each user is listed twice: first in group 0 for the common stream, and then in a group of its own.
twice = np.concatenate([h, h])
groups = np.concatenate([np.zeros(USERS, int), 1 + np.arange(USERS)])
targets = 2 ** np.repeat([COMMON_RATE, PRIVATE_RATE], USERS) - 1

# It decodes the common stream first, and removes it before it decodes its own.
cancelled = np.zeros((2 * USERS, USERS + 1), bool)
cancelled[USERS:, 0] = True

problem = cfsea.SumPower(twice, network.noise_power, targets, groups=groups, cancelled=cancelled)
superposed = cfsea.solve(problem, "lowrank")

# The alternative gives each kind of stream half of the time, at twice the rate.
common = cfsea.solve(cfsea.SumPower(h, network.noise_power, 4**COMMON_RATE - 1), "lowrank")
private = cfsea.solve(cfsea.SumPower(h, network.noise_power, 4**PRIVATE_RATE - 1, groups=np.arange(USERS)), "lowrank")

print(f"Superposed:   {superposed.objective:.3g} W, and no beamformer needs less than {superposed.bound:.3g} W")
print(f"Half of the time each: {(common.objective + private.objective) / 2:.3g} W on average")
