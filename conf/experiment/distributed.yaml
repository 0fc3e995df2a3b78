# Local precoders with three kinds of power control, beside central beamforming. See docs/channel-knowledge.md.
include: [distributed_local, distributed_central]
figures:
  - name: se_distributed
    kind: trend
    x: problem.groups
    curves: [solver, csi.precoder]
    labels: {lowrank: Optimisation, fractional exponent=0.5: Fractional power, fractional exponent=0: Equal power}
    caption: >-
      Means, with 95% confidence intervals. Local precoders are rated by the hardening bound. Under central
      beamforming, each user is also assumed to know its estimated effective channel.
