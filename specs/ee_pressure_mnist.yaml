# The elastic embedding of 60,000 MNIST images on the tree, and then one round of pressure points.
# It shows the scale: after the warm-up, expect little or no gain.
data: {name: mnist, rows: 60000}
preprocess: [{name: pca, dimensions: 50}]
method: ee
objective: {strength: 500}
init: random
optimizer:
  name: pressure_points
  settle: {name: lbfgs, max_steps: 300}
  inner: {name: lbfgs, max_steps: 100}
  rounds: 1
  stage_steps: 40
metrics: [pressure, quality]
