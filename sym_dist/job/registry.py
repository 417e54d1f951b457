"""Every kind of model, group and explorer that a job can name: the package's own, and those of plug-ins."""

from functools import cache
from importlib import import_module, metadata
from typing import Any, get_args

from sym_dist.errors import InputError
from sym_dist.interfaces import Explorer
from sym_dist.spec.base import GroupSpec, ModelSpec

BUILT_IN = [
    "sym_dist.job.groups",
    "sym_dist.models.ising.spec",
    "sym_dist.models.potts.spec",
    "sym_dist.models.graph.spec",
    "sym_dist.models.discrete.spec",
    "sym_dist.models.xy.spec",
    "sym_dist.models.heisenberg.spec",
    "sym_dist.models.custom.spec",
    "sym_dist.models.pymc.spec",
]
"""Modules whose `KINDS` lists their specs."""
ENTRY_POINTS = "sym_dist.plugins"
_ROLES = (ModelSpec, GroupSpec, Explorer)

_registered: dict[tuple[type, str], type] = {}
_failures: list[str] = []


class MissingPluginError(InputError):
    """A stored run has a kind of model that is not known here."""


def register(*kinds: type) -> None:
    """Let jobs name these subclasses of `ModelSpec`, `GroupSpec` or `Explorer`. Each replaces any of its name."""
    for kind in kinds:
        if (key := _key(kind)) in _built_in():
            raise InputError(f"{kind.__name__} is called {key[1]}, as one of sym_dist's own is; choose another name")
        _registered[key] = kind


def known(role: type) -> dict[str, Any]:
    """By name. A model's own explorers are not among them."""
    kinds = _built_in() | _installed() | _registered
    return {name: kind for (its_role, name), kind in kinds.items() if its_role is role}


def model_spec(kind: str) -> type[ModelSpec]:
    if found := _built_in().get((ModelSpec, kind)) or known(ModelSpec).get(kind):
        return found
    raise MissingPluginError(f"this needs the plug-in that has the model {kind}; install or register it{failures()}")


def failures() -> str:
    """The end of a message on an unknown kind. A plug-in that does not load concerns only the jobs that need it."""
    return "".join(f". {failure}" for failure in _failures)


@cache
def _built_in() -> dict[tuple[type, str], type]:
    return {_key(kind): kind for module in BUILT_IN for kind in import_module(module).KINDS}


@cache
def _installed() -> dict[tuple[type, str], type]:
    found = {}
    for point in sorted(metadata.entry_points(group=ENTRY_POINTS), key=lambda point: point.name):
        try:
            key = _key(kind := point.load())
            if key in found or key in _built_in():
                raise InputError(f"the name {key[1]} is taken")
            found[key] = kind
        except Exception as error:
            _failures.append(f"The plug-in {point.value} did not load: {type(error).__name__}: {error}")
    return found


def _key(kind: type) -> tuple[type, str]:
    role = next((role for role in _ROLES if isinstance(kind, type) and issubclass(kind, role)), None)
    if role is None:
        raise InputError(f"{kind!r} is not a subclass of ModelSpec, GroupSpec or Explorer")
    if role is Explorer:
        names, mend = (getattr(kind, "name", None),), 'name = "my_move"'
    else:
        field = getattr(kind, "model_fields", {}).get("kind")
        names, mend = get_args(field and field.annotation), 'kind: Literal["my_kind"]'
    if len(names) != 1 or not isinstance(names[0], str):
        raise InputError(f"{kind.__name__} has no name for jobs to call it by; give it one, as in {mend}")
    return role, names[0]
