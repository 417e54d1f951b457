"""The pilot: short trial runs that settle whatever a job leaves open. It measures work, and never time."""
