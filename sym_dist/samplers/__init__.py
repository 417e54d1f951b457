"""The samplers: plain NumPy over a batch of replicas, through `sym_dist.seam`. None of them knows a model."""
