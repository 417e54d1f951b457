"""A user's own log density on R^d.

spec, groups   the job's keys, with `declarations` of named parameters and `data`
model          what a job builds from them, on top of its `definition`
parameters     where named parameters lie in x, and how they are relabelled
capture        a function together with all that it refers to
identity       whether that has changed
program        a model's functions of x, as kernels call them
functions      the program of a user's own code, which `assembly` joins with its data and constraints
density        the kernels, on a program with a group and a `base`; `lockstep` stands in for them on batches
scouting       finds where the mass lies and how wide it is, by `gliding` if it can, and `basins` sorts that into modes
system         a batch of points, which `slices` and `hamiltonian` move
audit          whether a candidate group lines the modes up
"""
