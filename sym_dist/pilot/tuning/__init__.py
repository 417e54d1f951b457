"""Trials that choose a setting."""
