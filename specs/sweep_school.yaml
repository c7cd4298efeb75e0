# The SCHOOL column of the space-time paper's Table 1: time fits this graph better than more space does.
# Needs no download. The paper took the best of many more restarts.
data: {name: school}
affinity: uniform_edges
metrics: [kl]
restarts: 4
sweep:
  method, dimensions:  # keys joined by a comma change together
    [[sne, 2], [sne, 3], [sne, 4], [tsne, 2], [tsne, 3], [tsne, 4], [snest, 1], [snest, 2], [snest, 3]]
