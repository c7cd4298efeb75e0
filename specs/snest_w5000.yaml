# 5,000 words, linked by how often one brings the other to mind (Nelson, McEvoy and Schreiber, 1998).
# The space-time paper's best of many restarts is KL 2.57.
data: {name: w5000}
method: snest
dimensions: 2
kernel: {name: spacetime, time_dimensions: 1}
optimizer: {effort: 0.5}   # 1,000 steps; twice as many lower the KL by about 0.01
metrics: [kl, quality]
