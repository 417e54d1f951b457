"""What all models on a lattice share."""
