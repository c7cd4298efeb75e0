# ee_coil.yaml, and then pressure points to get out of its local minimum.
data: {name: coil20, rows: 720}
method: ee
affinity: {name: perplexity, perplexity: 20, neighbours: 719}  # over all pairs
objective: {strength: 200, weighting: distance}
init: random
optimizer: {name: pressure_points, entry: 1}  # the full lift gains more from a minimum that is already good
metrics: [pressure, quality]
