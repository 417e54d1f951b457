# The paper's Example 1: a square Ising lattice whose rim pulls two ways, so that it has two modes of unequal weight.
# The exact log_z_ratio is 0.959216. `sym-dist schema` describes every key.

seed: 1                  # Leave it out to have one drawn and recorded.

model:
  kind: ising_lattice    # E = beta * (sum over bonds of s_i s_j + sum of f_i s_i), and p is proportional to exp E.
  shape: [32, 32]
  beta: 0.8              # Well into the ordered phase, where sweeps alone never change mode.
  field:
    kind: sides          # -1 on the left and right, +1 on the top and bottom,
    noise: 0.5           # plus Gaussian noise, which makes the symmetry approximate.
    seed: 18

# The pilot chooses any of the next three that you leave out.
group: double_flip       # Transpose the lattice and flip every spin.
path:
  kind: symmetric        # From the average of E over the group, to E.
  levels: 64
sampler:
  kind: ais
  samples: 10000         # Raise it and run into the same --out to extend the run.

# precision: {p_positive: 0.001}    # Go on until this standard error is met.
# store_states: true                # Keep every row's spins, packed.
