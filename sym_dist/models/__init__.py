"""Models: a log density, its average over a group, and the `System` that samplers drive."""
