"""Discrete models, from files and from other libraries' objects."""
