"""A job that lists values for some of its keys, and stands for every combination of them."""

import itertools
import json
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from sym_dist.errors import InputError
from sym_dist.job.job import json_schema
from sym_dist.job.problem import Problem
from sym_dist.job.source import Source

MAX_POINTS = 10_000


@dataclass(frozen=True)
class Point:
    values: dict[str, Any]
    """By scanned key, as JSON. Empty for a job with no scan, which is its own single point."""
    source: Source

    def load(self) -> Problem:
        try:
            return Problem.load(self.source)
        except InputError as error:
            if not self.values:
                raise
            raise InputError(f"{error} (in the scan, at {self})") from None

    def __str__(self) -> str:
        return label(self.values)


def label(values: dict[str, Any]) -> str:
    return ", ".join(f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in values.items())


def canonical(value: Any) -> str:
    """The same text for values that a job takes for the same, such as 1 and 1.0."""

    def whole_if_it_is(text: str) -> float:
        return int(number) if (number := float(text)).is_integer() else number

    return json.dumps(json.loads(json.dumps(value), parse_float=whole_if_it_is), sort_keys=True)


def points(source: Source) -> list[Point]:
    """The last key varies fastest."""
    base = replace(source, data={key: value for key, value in source.data.items() if key != "scan"})
    if source.data.get("scan") is None:
        return [Point({}, base)]
    axes = dict(_axes(source, source.data["scan"], ("scan",)))
    for key in axes:
        if outer := next((other for other in axes if key.startswith(f"{other}.")), None):
            raise source.error(("scan", key), f"lies within {outer}, which is scanned too; scan only one of them")
        if key in source.overridden:
            raise source.error(("scan", key), f"is scanned, and so cannot be set; set scan.{key} to a list instead")
    count = math.prod(map(len, axes.values()))
    if count > MAX_POINTS:
        raise source.error(("scan",), f"has {count:,} points, and the limit is {MAX_POINTS:,}; list fewer values")
    combinations = (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))
    return [Point(values, base.override(values)) for values in combinations]


def schema() -> dict[str, Any]:
    """The JSON Schema of a job file."""
    whole = json_schema()
    whole["properties"]["scan"] = {
        "title": "Scan",
        "description": "Lists of values by dotted key, such as model.beta. Every combination is run.",
        "type": "object",
        "additionalProperties": {"anyOf": [{"type": "array", "minItems": 1}, {"$ref": "#/properties/scan"}]},
    }
    return whole


def _axes(source: Source, node: Any, keys: tuple[str, ...]) -> Iterator[tuple[str, list[Any]]]:
    """Keys may nest as well as have dots, which is how TOML and `--set` read `scan.model.beta`."""
    if isinstance(node, dict) and node and all(isinstance(key, str) and all(key.split(".")) for key in node):
        for key, below in node.items():
            yield from _axes(source, below, (*keys, key))
        return
    if len(keys) == 1:
        raise source.error(keys, "must give lists of values by key, as in {model.beta: [0.4, 0.8]}")
    if not isinstance(node, list) or not node:
        raise source.error(keys, "must be a list of one or more values, as in [0.4, 0.8]")
    if len(node) > MAX_POINTS:
        raise source.error(keys, f"has {len(node):,} values, and the limit is {MAX_POINTS:,}; list fewer")
    try:
        values = json.loads(json.dumps(node, default=os.fspath))
    except TypeError:
        raise source.error(keys, "can list only numbers, text, lists and mappings; put objects in files") from None
    if len(set(map(canonical, values))) < len(values):
        raise source.error(keys, "lists a value twice; for repeated runs, scan seed")
    yield ".".join(keys[1:]), values
