"""Tables and arrays of numbers: the fields of lattices, the data of custom models, and the rows of model files."""
