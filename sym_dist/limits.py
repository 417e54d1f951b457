"""Every limit that decides whether a run is trusted, each with its reason. docs/warnings.md lists the warnings.

A false-alarm rate is the chance that a sound run exceeds the limit.
"""

# Error bars

MIN_CHAINS = 20
"""An error bar from 20 chains is itself uncertain by a sixth, and 4 of them are exceeded once in 1,300 times."""
MAX_UNSEEN = 0.05
"""Of the target's mass, or of rounding in a log weight. Errors allow for either to first order, which ends here."""

# Weights

MIN_EFFECTIVE_ROWS = 100
"""Weights that are worth fewer rows are led by their largest, and say nothing of those that were not drawn."""
MIN_EVENNESS = 0.25
"""The worth of the weights of whole chains, per chain. Below it, a few chains decide both value and error."""
MAX_PARETO_K = 0.7
"""Above it, a mean of weights or of values converges too slowly to be of use (Vehtari et al., arXiv 1507.02646)."""
MAX_WEIGHT_SHARE = 0.1
"""Of the sum of squared weights. Below it a tail has been seen to its end, and k only reflects unequal modes."""
MIN_OVERLAP = 0.1
"""Of their worth, that rows keep when reweighted. That is a shift of 1.5 standard deviations, and further out the
new distribution's own tail, on which its variances rest, is hardly sampled."""

# Markov chains

MAX_R_HAT = 1.1
"""Each chain is then worth about 6 independent draws. With fewer, it still remembers where it started."""
MIN_CROSSINGS = 20
"""Of all chains together. Modes' probabilities rest on as many events, just as an error bar rests on its chains."""
MIN_SWAP_RATE = 0.02
"""Tuned ladders swap about half the time. At 2% two levels lie over 3 standard deviations apart."""

# Gradients

MAX_DIVERGENT = 0.002
"""Of all trajectories. They are a sign of a region that none can enter, and a smooth target gives next to none."""

# Equilibrium

AGREE = 3.0
"""Standard errors within which the pilot's two means agree. A false alarm (0.3% each) only costs one more window."""
VISIBLE = 4.5
"""Standard errors from which the pilot calls a bias visible. Noise reaches that once in 150,000 looks."""
STRAGGLING = 10
"""How many times further below the usual log density a replica may lie than any of those that started ordered."""


def max_equilibrium_z(chains: int) -> float:
    """For the run's own comparisons. By Student's t on half the chains, each false-alarms under once in 6,000."""
    return 4.2 + 40 / chains


# Supercooling

RARELY = 0.008
"""Of annealed replicas, or 4 in 512. If more reach an ordered start's log density, their weights show its worth."""
BRIEFLY = 16
"""An ordered start that relaxes in fewer sweeps than this shows no phase of its own."""
MELTING_SWEEPS = 1024
"""An ordered start gets this many sweeps to melt, or as many as the annealing took."""
