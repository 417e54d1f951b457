"""Spins and colours, packed as bits."""
