# The broken phase on a small torus. The field makes one of its two modes about three times as likely as the other.
seed: 1
model:
  kind: phi4_lattice
  shape: [8, 8]
  hopping: 0.45
  quartic: 0.5
  field: 0.007
group: negation
marginals: true
