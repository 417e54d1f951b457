# Example 1 at ten million samples. The exact log_z_ratio is 0.9592157.
seed: 1
model:
  kind: ising_lattice
  shape: [32, 32]
  beta: 0.8
  field: {kind: sides, noise: 0.5, seed: 18}
group: {kind: double_flip}
path: {kind: symmetric, levels: 64}
sampler: {kind: ais, samples: 10_000_000}
