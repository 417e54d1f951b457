# Label switching in a Gaussian mixture whose priors differ slightly. The data are generated, not observed.
seed: 1
model:
  kind: custom
  source: mixture.py
  dimension: 6
  data: {y: mixture.csv}
  tilt: log_prior
  observables: [lowest_mean, mean_of_a]
  mode: labelling
  modes: [abc, acb, bac, bca, cab, cba]
group: {kind: block_permutations, blocks: 3}
sampler: {kind: ais, samples: 12000}
