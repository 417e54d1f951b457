"""All that a package or a notebook needs to add a model, a group or an explorer. docs/extending.md shows how."""

from sym_dist.conformance import check_model
from sym_dist.interfaces import Decoder, Explorer, Group, Model, System
from sym_dist.job.registry import register
from sym_dist.spec.base import GroupSpec, KeyedError, ModelSpec

__all__ = [
    "Decoder",
    "Explorer",
    "Group",
    "GroupSpec",
    "KeyedError",
    "Model",
    "ModelSpec",
    "System",
    "check_model",
    "register",
]
