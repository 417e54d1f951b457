"""What every sampler runs in: the plan, its shards, a shard's context, and the sums of its rows."""
