# SNE of the swiss roll, and then pressure points. Needs no download. The warm-up leaves them little to do: to see
# them repair a twisted map, add `--set optimizer.settle.exaggeration=1`, which at this seed leaves one.
seed: 3
data: {name: swissroll, rows: 1000}
method: sne
affinity: {name: perplexity, perplexity: 20}
init: random
optimizer: {name: pressure_points, settle: {name: lbfgs}}
metrics: [pressure, quality]
