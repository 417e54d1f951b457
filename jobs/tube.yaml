# Six rings of spins, a to f, form a tube. A noisy field pulls one end up and the other down.
# `sym-dist symmetries jobs/tube.yaml` finds the near symmetry: turn the tube end for end, and flip every spin.
seed: 1
model: {kind: graph, path: tube.csv, beta: 1.0}
group: auto
precision: {log_z: 0.005}
marginals: true
