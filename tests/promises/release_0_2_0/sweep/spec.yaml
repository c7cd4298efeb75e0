data: school
optimizer: {max_steps: 100}
sweep:
  method: [tsne, snest]
