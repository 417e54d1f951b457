"""A Ray of this process's own, which listens only on loopback and calls nobody."""
