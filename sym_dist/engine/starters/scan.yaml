# How the weights of the two modes change with temperature and size.
# In Python, sym_dist.load(folder).estimates is then one DataFrame with a column for each scanned key.

seed: 1

model:
  kind: ising_lattice
  field: {kind: sides, noise: 0.5, seed: 18}
group: double_flip
sampler: {kind: ais, samples: 10000}

scan:                    # Every combination is run. Add values and run into the same --out to fill them in.
  model.shape: [[8, 8], [16, 16]]
  model.beta: [0.4, 0.6, 0.8]
