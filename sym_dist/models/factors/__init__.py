"""Discrete models with factors over any number of variables, and with hard constraints."""
