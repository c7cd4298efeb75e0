data: {name: digits}
method: umap_like
objective: {engine: tree}
