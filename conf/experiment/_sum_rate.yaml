# Six groups of four users.
samples: 100
network: {aps: 9, antennas: 2, users: 24}
problem: {groups: 6}
