"""PyMC models, sampled as custom ones are. PyMC is optional, so it is imported only when a job has such a model.

spec       the job's keys
reading    from a `pm.Model` to plain data, which `model` holds
graphs     the model as functions of one flat vector, and what identifies them
program    compiles those, for the kernels
"""
