"""Pairwise models whose sites have any number of states."""
