"""The two errors that sym_dist raises on purpose. Their messages say where, what, and how to mend it."""


class InputError(ValueError):
    """A job, a model file or an argument is wrong. The command exits with 2."""


class RunError(RuntimeError):
    """A valid job could not be finished. The command exits with 1."""
