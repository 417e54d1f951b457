"""The steps that samplers and the pilot share, in plain NumPy."""
