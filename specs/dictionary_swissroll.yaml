# Rice, section 3.1: elastic scaling of a swiss roll under a dissimilarity learned from many measures.
# Needs no download. Try --set optimizer.form=linear, or --set optimizer.drift_penalty=0 for the paper's setting.
data: {name: swissroll, rows: 300}
method: dictionary_mds
optimizer: {relevance: true}       # also learn each measure's responsibility
metrics: [quality, coranking, shepard]
