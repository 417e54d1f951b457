"""The job: its schema, reading it from a file, and building the objects that it describes."""
