# A limit on what each AP's fronthaul carries.
function: fronthaul.py:fronthaul
label: Fronthaul limit
streams: 2 # the most that one AP may send
