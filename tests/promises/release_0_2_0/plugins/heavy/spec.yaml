# t-SNE on handwritten digits, with the new kernel in place of Student's.
data: {name: digits}
method: tsne
kernel: {name: "heavy", tail: 0.7}
