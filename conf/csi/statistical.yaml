# Each AP precodes by itself, and solvers set the powers from statistics. See docs/channel-knowledge.md.
precoder: mr # or mmse
pilots: null # one per group
pilot_power: 0.1 # watts; one value, or one per user
realizations: 1000 # of the fading, to simulate the moments of mmse
coherence: null # samples in a block, to take the pilots' overhead off the SE
