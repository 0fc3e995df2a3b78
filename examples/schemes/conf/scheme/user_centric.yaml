# Each user has a master AP, and each AP serves its strongest user on each pilot.
function: user_centric.py:user_centric
label: User-centric
pilots: 4 # with csi=estimated, keep it equal to csi.pilots
