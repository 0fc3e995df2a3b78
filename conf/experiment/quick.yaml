# Three problems, three sizes and two solvers, in under a minute.
grid:
  problem: [mmf, qos, sum_power]
  network.users: [10, 20, 30]
  solver: [sea_admm, lowrank]
