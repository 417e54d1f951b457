"""Spins on any graph."""
