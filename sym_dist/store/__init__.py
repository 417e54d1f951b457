"""The run folder, on a disk or in an object store. docs/run-folder.md describes the format."""
