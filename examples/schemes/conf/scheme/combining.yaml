# Users with several antennas. network.users counts the antennas of all users.
function: combining.py:combining
label: Combining
antennas: 2 # of each user
rounds: 5 # of beams and then combiners; 0 keeps each user's strongest direction
