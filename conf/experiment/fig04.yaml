# Figure 4: CDF of the total transmit power under QoS.
defaults: [_paper, _self_]

grid:
  problem: [qos]
  network.users: [10, 20, 30]
  solver: [sea_admm, sea_cvx, lowrank, bound_admm, bound_cvx]
  solver.rescue: [false]
figures:
  - name: fig04_total_power
    kind: cdf
    metric: total_power
    caption: Distribution of the total transmit power. The relaxation bounds the largest AP power, not this total.
