# UMAP, and then pressure points to get out of its local minimum.
data: {name: coil20, rows: 720}
method: umap
optimizer: {name: pressure_points, settle: {name: adam, momentum: 0.5}}
metrics: [pressure, quality, knn_accuracy]
