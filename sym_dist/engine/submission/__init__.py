"""Sending a job to a cluster through Ray's Jobs API, and where it starts there. The sender does not import Ray."""
