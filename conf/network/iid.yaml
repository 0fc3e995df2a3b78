# Unit-variance Rayleigh fading and unit noise.
model: iid
aps: 9
antennas: 4
users: 30
