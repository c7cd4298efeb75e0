# Co-authors in the first 22 volumes of NIPS. Authors who link many groups stand out in time.
data: {name: nips22}
method: snest
optimizer: {effort: 2}  # twice the steps: this graph has many small components that settle slowly
metrics: [kl, quality]
