# For csi=statistical: each AP shares its budget in proportion to gain ** exponent.
method: fractional
label: Fractional
chunk_size: 2000
