"""Discrete models from a file or a Python object, each built as the family that samples it fastest."""
