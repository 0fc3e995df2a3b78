grid:
  problem: [mmf, qos, sum_power]
  network.users: [10, 20, 30]
  solver: [sea_admm, lowrank]
