# Co-authors in arXiv's general relativity section (SNAP): 5,241 authors in 354 components.
data: {name: grqc}
method: snest
metrics: [kl, quality]
