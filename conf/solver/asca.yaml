method: asca
label: ASCA
chunk_size: 5000
