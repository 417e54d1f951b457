# The paper's Example 2: a rectangle, which has no transposition, so its sites are paired as nearly as they can be.
# `sym-dist schema` describes every key.

seed: 1                  # Leave it out to have one drawn and recorded.

model:
  kind: ising_lattice    # E = beta * (sum over bonds of s_i s_j + sum of f_i s_i), and p is proportional to exp E.
  shape: [30, 32]
  beta: 0.8
  field:
    kind: sides          # -1 on the left and right, +1 on the top and bottom,
    zero_mean: true      # shifted so that the field sums to zero.

# The pilot chooses any of the next three that you leave out.
group: double_flip       # Swap each site with its partner and flip every spin.
path:
  kind: symmetric        # From the average of E over the group, to E.
  levels: 64
sampler:
  kind: ais
  samples: 10000         # Raise it and run into the same --out to extend the run.

# Or Markov chains, which now and then jump between the modes:
# sampler: {kind: tempered_transitions, chains: 512, moves: 10000, jump_probability: 0.01}
