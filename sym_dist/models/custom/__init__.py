"""A user's own log density on R^d.

model      what defines it, and travels to workers
capture    a function together with all that it refers to
program    runs and compiles the user's code, and explains its faults
base       where the temperature path starts
density    the kernels, on that code with a group and a base
bridge     sweeps and gaps along a path
scouting   finds where the mass lies and how wide it is, so that nobody has to say
basins     sorts what was found into modes
system     the seam
audit      whether the orbit average is a good reference
"""
