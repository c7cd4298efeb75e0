# 1,000 words, linked by how often one brings the other to mind (Nelson, McEvoy and Schreiber, 1998).
data: {name: w1000}
method: snest
metrics: [kl, quality]
