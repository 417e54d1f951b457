"""Rotors in the plane, on a lattice."""
