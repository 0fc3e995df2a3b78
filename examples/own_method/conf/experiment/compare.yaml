# My method against cfsea's, for a paper. From this example's folder: cfsea run experiment=compare
samples: 50
grid:
  network.users: [10, 20, 30]
  solver: [reweighting, lowrank]
figures:
  - name: se
    kind: trend
    x: network.users
    title: ""
    size: [3.5, 2.4]
    ylabel: Multicast rate (bit/s/Hz)
    labels: {reweighting: Proposed, lowrank: "Low-rank [12]"}
    colors: {reweighting: crimson, lowrank: black}
    markers: {reweighting: o, lowrank: s}
  - {name: loss, kind: paired}
