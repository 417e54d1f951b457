"""Unit vectors in three dimensions, on a lattice. Their terms and explorers are those of `xy`."""
