# A line for each key, for `cfsea list`.
experiment: The grid of cases, and the figures to draw
name: The folder under results/; by default the experiment's name
samples: Per case; by default 100, or all in a channel file
seed: Of the channels and the solvers
network: Where the channels come from
csi: What the solvers know of them
problem: The objective
scheme: What chooses each sample's problem before it is solved
solver: The method; by default lowrank where sea_admm does not apply
solver_samples: Lower caps for slow solvers, as in solver_samples.sca=20
compare: The swept key whose values are paired and judged
reference: The value of it that others are paired with; by default lowrank, or the first
judge_by: The measure that decides the verdict; by default the objective
chunk_size: Samples per job; by default set by solver and size
tracking: Whether to fill MLflow
claims: Whether to test the paper's claims
grid: In an experiment's file, the values of each key to sweep
include: In an experiment's file, others to join
metrics: Your own measures, each with a function, a label and a unit
figures: In an experiment's file, what to draw
cores: How many to use
profile: local, slurm, or a Snakemake profile
network.aps: L. For a drawn network, null is 9 or the number of positions
network.antennas: N, per AP
network.users: K, where null is 30 or the number of positions
network.area_side_m: The side of the square
network.wrap_around: Whether the square is a torus
network.ap_positions: (x, y) pairs, or random for new ones in each sample; by default a grid
network.user_positions: (x, y) pairs; by default random
network.height_difference_m: APs above users
network.gain_at_1m_db: The path gain at 1 m
network.path_loss_exponent: The path loss exponent
network.shadowing_std_db: The shadowing's standard deviation
network.decorrelation_distance_m: Over which the shadowing's correlation halves
network.fading: correlated, uncorrelated or rician
network.rician_factor: Linear, up to inf; by default it falls with the distance
network.asd_deg: The azimuth's standard deviation
network.angular_distribution: gaussian, uniform or laplace
network.use_elevation: Whether elevation enters the correlation
network.elevation_asd_deg: The elevation's standard deviation
network.antenna_spacing: In wavelengths
network.broadside_deg: Where the arrays face
network.noise_power_dbm: The noise
network.noise_power: The noise in watts, instead
network.model: Marks the i.i.d. model
network.path: The channel file
network.variable: Which array in it
network.axes: That array's axes, such as sample,user,ap,antenna
network.conjugate: For channels that follow y = H w
network.covariance: The array with each link's covariance or variance
network.covariance_axes: Its axes, with antenna twice for a matrix, rows first
network.function: Your model, as file.py:name
network.depends_on: Data files that it reads
csi.design: aware of the error's covariance, or naive
csi.precoder: What each AP does by itself, mr or mmse
csi.realizations: Of the fading, to simulate the moments of mmse
csi.pilots: The number of orthogonal pilots; null is one per group
csi.pilot_power: In watts; one, or one per user
csi.pilot_power_dbm: pilot_power in dBm
csi.coherence: Samples in a block, to count the pilots' overhead
problem.kind: mmf, qos, sum_power or sum_rate
problem.noise_power: In watts; replaces the network's
problem.max_power: In watts, for each budget
problem.max_power_dbm: max_power in dBm
problem.budget: What max_power limits, ap, antenna or total
problem.snr_target: Linear; one, or one per user
problem.snr_target_db: snr_target in dB
problem.groups: A count G, or a label for each user
problem.grouping: For a count of groups, alternate (user k joins group k mod G) or location
problem.strongest_aps: How many of each user's strongest APs serve its group; null for all
problem.serving: Which APs send which stream, as G rows of L zeros and ones
problem.cancelled: Which streams do not disturb which user, as K rows of G zeros and ones
problem.power_cap: In watts; one value or L per AP, or L rows of N per antenna
problem.power_cap_dbm: power_cap in dBm
problem.weights: Maximise the least SINR / weight
problem.group_weights: What each group's rate counts in the sum; one per group
problem.skip_blocked_users: Leave out users with no channel to any AP that serves them
scheme.method: select_aps or admit_users
scheme.count: How many APs stay on
scheme.effort: A factor on the search; for select_aps, 0 keeps the strongest APs
scheme.time_limit: Seconds for each sample's search
scheme.function: Your scheme, as file.py:name
scheme.depends_on: Data files that it reads
scheme.label: Its name in figures and tables
solver.method: The library's solver
solver.relaxation: The method of cfsea.relax, to show a bound as a curve
solver.function: Your method, as file.py:name
solver.depends_on: Data files that it reads
solver.label: Its name in figures and tables
solver.chunk_size: Samples per job at the paper's size
solver.time_limit: Seconds per sample
solver.refine: Follow it with a local search
solver.effort: Scales the number of local searches
solver.warm_start: A beamformer to search from as well
solver.tolerance: The relative accuracy to stop at
solver.zeta: The elimination penalty
solver.max_rounds: Of elimination
solver.max_iterations: Of one relaxation, or of the approximation
solver.rescue: Safeguards where elimination is weak
solver.backend: scs, cvxopt or clarabel
solver.exponent: Of the gains that share an AP's budget; 0 is equal power
solver.power: Of each group, best or equal
solver.candidates: Random draws
solver.rho: ADMM's penalty
solver.mu_snr: The inner penalty on the SNRs
solver.mu_power: The inner penalty on the powers
solver.eps_dual: The stopping rule's dual tolerance
solver.eps_prim: The stopping rule's primal tolerance
solver.inner_iterations: Of the inner ADMM
solver.rank_threshold: The eigenvalue ratio that counts as rank one
solver.gap: The proven gap to stop at
solver.max_nodes: Of the search tree
solver.max_memory_mb: For its open nodes
solver.local_search: Whether to improve beamformers on the way
