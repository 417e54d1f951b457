"""The families of models. Each is a folder, whose `spec.py` has its job keys and is listed in `job/registry.py`."""
