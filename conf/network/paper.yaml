# The paper's cell-free model: the arguments of cfsea.Network, described in docs/channels.md.
aps: null # 9, or as many as ap_positions
antennas: 4
users: null # 30, or as many as user_positions
area_side_m: 750.0
wrap_around: true
ap_positions: null # a grid; or random, or (x, y) pairs
user_positions: null
height_difference_m: 10.0
gain_at_1m_db: -30.5
path_loss_exponent: 3.67
shadowing_std_db: 4.0
decorrelation_distance_m: 9.0
fading: correlated
asd_deg: 10.0
angular_distribution: gaussian
use_elevation: false
elevation_asd_deg: 0.0
antenna_spacing: 0.5
broadside_deg: 0.0
noise_power_dbm: -94.0
rician_factor: null # with fading: rician. Linear, up to .inf; null falls with the distance
