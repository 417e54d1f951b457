"""Writes the tables of docs/jobs.md from the job schema. A test fails when the two differ."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import sym_dist

PAGE = Path(__file__).with_name("jobs.md")
MARK = "<!-- The rest is written by make_job_reference.py. -->\n"
TYPES = {"integer": "whole number", "boolean": "true or false", "string": "text", "array": "list", "object": "mapping"}

Schema = dict[str, Any]


def page() -> str:
    schema = sym_dist.schema()
    lines, seen = ["", "## Top level", "", *table(schema, schema)], set()
    for part, node in schema["properties"].items():
        for key, name in mappings(schema, part, node):
            if name not in seen:
                seen.add(name)
                mapping = schema["$defs"][name]
                kinds = values(schema, mapping["properties"].get("kind", {}))
                title = f"{key}: {', '.join(kinds)}" if kinds else key
                lines += [
                    "",
                    f"## {title}",
                    "",
                    sentence(mapping),
                    *(["", *rows] if (rows := table(schema, mapping)) else []),
                ]
    return PAGE.read_text().partition(MARK)[0] + MARK + "\n".join(lines) + "\n"


def branches(node: Schema) -> Iterator[Schema]:
    choices = node.get("anyOf") or node.get("oneOf")
    for choice in choices or ():
        yield from branches(choice)
    if not choices:
        yield node


def mappings(schema: Schema, key: str, node: Schema) -> Iterator[tuple[str, str]]:
    """The definitions that a key can hold, each followed by those below it."""
    for branch in branches(node):
        if "$ref" in branch:
            name = branch["$ref"].rpartition("/")[2]
            yield key, name
            for inner, below in schema["$defs"][name]["properties"].items():
                yield from mappings(schema, f"{key}.{inner}", below)
        elif "items" in branch:
            yield from mappings(schema, f"{key}[]", branch["items"])


def values(schema: Schema, node: Schema) -> list[str]:
    found = []
    for branch in branches(node):
        if "enum" in branch or "const" in branch:
            found += [f"`{value}`" for value in branch.get("enum") or [branch["const"]]]
        elif "$ref" in branch:
            found.append("mapping")
        elif branch.get("type", "null") != "null":
            found.append("path" if branch.get("format") == "path" else TYPES.get(branch["type"], branch["type"]))
    return list(dict.fromkeys(found))


def table(schema: Schema, mapping: Schema) -> list[str]:
    rows = []
    for key, node in mapping["properties"].items():
        if key != "kind" or "description" in node:
            default = node.get("default")
            default = default.get("kind") if isinstance(default, dict) else default
            shown = "" if default is None else f"`{json.dumps(default).strip(chr(34))}`"
            shown = "required" if key in mapping.get("required", ()) else shown
            rows.append(f"| `{key}` | {', '.join(values(schema, node))} | {shown} | {sentence(node)} |")
    return ["| Key | Value | Default | Meaning |", "|---|---|---|---|", *rows] if rows else []


def sentence(node: Schema) -> str:
    return " ".join(node.get("description", "").split()).replace("|", r"\|").replace(" * ", r" \* ")


if __name__ == "__main__":
    PAGE.write_text(page())
