"""pydantic's findings, as one sentence that names the key and the mend."""

import difflib
import json
import reprlib
from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError

from sym_dist.formats.jobs.outline import Keys
from sym_dist.job import registry
from sym_dist.job.job import json_schema
from sym_dist.spec.base import KeyedError

_WANTED = {
    "int_type": "a whole number",
    "float_type": "a number",
    "bool_type": "true or false",
    "string_type": "text",
    "path_type": "a path",
    "list_type": "a list",
    "dict_type": "a mapping",
    "model_type": "a mapping",
    "model_attributes_type": "a mapping",
}
_DEMANDS = {
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be below {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "finite_number": "must be a finite number",
    "too_short": "must have at least {min_length} entries",
    "too_long": "must have at most {max_length} entries",
}


def explain(error: ValidationError, data: dict[str, Any]) -> tuple[Keys, str]:
    """The keys at fault, and the message. pydantic reports on every branch of a union; the closest one speaks."""
    faults: list[Any] = error.errors(include_url=False)
    located = [(_keys_in(data, fault), fault) for fault in faults]
    # A misspelt key is both unknown and missing, and the first says more.
    keys, fault = max(
        located, key=lambda pair: (pair[1]["type"] == "extra_forbidden", len(pair[0]), _is_precise(pair[1]))
    )
    kind, context, got = fault["type"], fault.get("ctx", {}), _show(fault["input"])
    if isinstance(context.get("error"), KeyedError):
        return (*keys, *context["error"].key.split(".")), str(context["error"])
    if kind == "extra_forbidden":
        return keys, f"is not a known key; {suggest(str(keys[-1]), _keys_beside(data, keys))}"
    if kind == "missing":
        return keys, "is missing; add it"
    if kind == "union_tag_not_found":
        return (*keys, "kind"), "is missing; add it (`sym-dist schema` lists the kinds)"
    if kind == "union_tag_invalid":
        kinds = context["expected_tags"].replace("'", "").split(", ")
        return (
            *keys,
            "kind",
        ), f"cannot be {_show(context['tag'])}; {suggest(context['tag'], kinds)}{registry.failures()}"
    if kind in _DEMANDS:
        return keys, f"{_DEMANDS[kind].format(**context)}, got {got}"
    if _is_precise(fault):
        return keys, f"is wrong: {fault['msg'].removeprefix('Value error, ')}; got {got}"
    wanted = [_WANTED.get(f["type"]) or f["ctx"]["expected"] for k, f in located if k == keys and not _is_precise(f)]
    return keys, f"must be {' or '.join(dict.fromkeys(wanted))}, got {got}"


def suggest(word: str, known: list[str]) -> str:
    close = difflib.get_close_matches(word.lower(), known, n=1, cutoff=0.7)
    close += [name for name in known if len(word) > 2 and name.startswith(word.lower())]
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"


def _is_precise(fault: Any) -> bool:
    """Whether a fault says more than that the value has the wrong type."""
    return fault["type"] not in _WANTED and fault["type"] != "literal_error"


def _keys_in(data: Any, fault: Any) -> Keys:
    """A fault's location, without the names that pydantic gives to the branches of unions."""
    keys, tag = [], None
    for position, key in enumerate(fault["loc"], 1):
        if key == tag:
            tag = None
        elif (isinstance(data, dict) and key in data) or (isinstance(data, list | tuple) and isinstance(key, int)):
            keys.append(key)
            data = data[key]
            tag = data.get("kind") if isinstance(data, dict) else None
        elif fault["type"] == "missing" and position == len(fault["loc"]):
            keys.append(key)
    return tuple(keys)


def _keys_beside(data: Any, keys: Keys) -> list[str]:
    """The keys that the schema allows in the mapping that holds the last of `keys`."""
    schema = json_schema()
    choices = [schema]
    for key in keys[:-1]:
        data = data[key]
        below = [c.get("items", {}) if isinstance(key, int) else c.get("properties", {}).get(key, {}) for c in choices]
        choices = [branch for node in below for branch in _branches(node, schema)]
        kind = data.get("kind", "auto") if isinstance(data, dict) else None
        choices = [choice for choice in choices if kind in _kinds(choice)] or choices
    return list(dict.fromkeys(name for choice in choices for name in choice.get("properties", {})))


def _kinds(choice: dict[str, Any]) -> list[str]:
    kind = choice.get("properties", {}).get("kind", {})
    return kind.get("enum", [kind.get("const", "")])


def _branches(node: dict[str, Any], schema: dict[str, Any]) -> Iterator[dict[str, Any]]:
    if "$ref" in node:
        node = schema["$defs"][node["$ref"].rpartition("/")[2]]
    yield node
    for branch in (*node.get("anyOf", ()), *node.get("oneOf", ())):
        yield from _branches(branch, schema)


def _show(value: Any) -> str:
    return json.dumps(value) if value is None or isinstance(value, bool) else reprlib.repr(value)
