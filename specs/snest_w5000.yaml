# 5,000 words, linked by how often one brings the other to mind (Nelson, McEvoy and Schreiber, 1998).
# The space-time paper's best of many restarts is KL 2.57.
data: {name: w5000}
method: snest
dimensions: 2
kernel: {name: spacetime, time_dimensions: 1}
metrics: [kl, quality]
