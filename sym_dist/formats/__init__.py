"""Readers for jobs, fields and pairwise models. Whatever a file holds, they return its content or raise InputError."""
