"""A user's own log density on R^d.

spec, groups   the job's keys
model          what a job builds from them, on top of its `definition`
capture        a function together with all that it refers to
identity       whether that has changed
program        runs and compiles the user's code, and explains its faults
density        the kernels, on that code with a group and a `base`
scouting       finds where the mass lies and how wide it is, and `basins` sorts that into modes
system         a batch of points, and `slices`, which moves them
audit          whether a candidate group lines the modes up
"""
