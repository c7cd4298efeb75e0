data: {name: digits}
method: tsne
kernel: {name: rational, b: 0.8}
objective: {engine: tree}  # the default only above 2,000 points
