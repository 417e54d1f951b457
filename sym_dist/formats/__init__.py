"""Readers of jobs, tables and models. Whatever a file holds, they return its content or raise InputError.

Where a file says what it is, it is read so. Where it can be read in two ways, the reader names the key that settles
which: in an error, or in a *doubt* that leaves the run untrusted.
"""
