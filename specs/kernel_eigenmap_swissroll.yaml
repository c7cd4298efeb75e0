# Brand, section 4: a 30 x 30 swiss roll, 12 neighbours, 64 kernels. Needs no download.
# The model has an inverse: manifold transform runs/kernel_eigenmap_swissroll POINTS.csv --inverse --out back.csv
data: {name: swissroll, rows: 900, grid: true, noise: 0.1, turns: 1, height: 40}
method: kernel_eigenmap
affinity: {k: 12}
mapping: {kernels: 64}
optimizer: {form: reweighted}  # or raw, affine, stochastic
