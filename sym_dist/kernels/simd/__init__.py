"""Vectors of 512 bits, with elementary functions and random streams."""
