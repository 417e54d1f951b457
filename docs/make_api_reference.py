"""Writes docs/api.md from the signatures and docstrings of the public names. A test fails when the two differ."""

import dataclasses
import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

import sym_dist
from sym_dist import plugins
from sym_dist.analysis.plots import Plots

PAGE = Path(__file__).with_name("api.md")
HEAD = """# API reference

<!-- Written by make_api_reference.py. -->

These are all of the public names. [Commands](commands.md) and [results](results.md) show them at work, and
[adding a model](extending.md) those of `sym_dist.plugins`.
"""


def page() -> str:
    return "\n".join([HEAD, *module(sym_dist), *item("Run.plot", Plots), *module(plugins)]).rstrip() + "\n"


def module(source: ModuleType) -> Iterator[str]:
    yield f"## {source.__name__}\n"
    public = [name for name in source.__all__ if not name.startswith("_")]
    for name in sorted(public, key=lambda name: (name[0].isupper(), name)):
        yield from item(name, getattr(source, name))


def item(name: str, value: Any) -> Iterator[str]:
    yield f"### {name}\n"
    if not inspect.isclass(value):
        yield f"`{name}{signature(value)}`\n"
    yield prose(value) + "\n"
    if dataclasses.is_dataclass(value):
        yield f"Its fields are {', '.join(f'`{field.name}`' for field in dataclasses.fields(value))}.\n"
    members = [(key, member) for key, member in vars(value).items() if not key.startswith(("_", "model_"))]
    for key, member in members:
        if isinstance(member, property | cached_property):
            yield f"- `{key}`. {' '.join(prose(member).split())}".rstrip()
        elif inspect.isroutine(member):
            yield f"- `{key}{signature(getattr(value, key))}`. {' '.join(prose(getattr(value, key)).split())}".rstrip()
    if inspect.isclass(value) and members:
        yield ""


def signature(function: Any) -> str:
    """Without the types, whose spelling differs between versions of Python."""
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


def prose(value: Any) -> str:
    """With the arguments as a list."""
    text, _, arguments = inspect.cleandoc(value.__doc__ or "").partition("Args:\n")
    entries = re.findall(r"^    (\w+): (.*(?:\n        .*)*)", arguments, re.MULTILINE)
    return text + "\n".join(f"- `{name}`: {' '.join(words.split())}" for name, words in entries)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
