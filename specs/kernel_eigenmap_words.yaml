# Brand, section 5: the roots of 1,000 common words, placed by their use in 200 NIPS papers.
data: {name: nips_words}
method: kernel_eigenmap
dissimilarity: cosine
affinity: {k: 30}
mapping: {kernels: 4, centres: random, local_dimensions: 50}
