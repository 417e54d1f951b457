"""A Python function together with the helpers and constants that it refers to.

Numba freezes a function's globals when it compiles. Doing so earlier, when the job is read, gives every worker the same
values, and lets a resume notice that one of them has changed.
"""

import builtins
import dis
import hashlib
import inspect
import sys
import sysconfig
import textwrap
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from sym_dist.arrays import Array


def plain_function(value: Any) -> FunctionType | None:
    """The Python function that a value is, or that Numba made it from."""
    function = getattr(value, "py_func", value) if callable(value) else None
    return function if isinstance(function, FunctionType) else None


def detach(function: FunctionType, wrap: Callable[[FunctionType], Any] = lambda copy: copy) -> Any:
    """A copy that belongs to no module, and so is pickled by value. It and each helper pass through `wrap`."""
    copies: dict[FunctionType, Any] = {}

    def copy(original: FunctionType) -> Any:
        if original not in copies:
            code, space = original.__code__, {"__name__": "__main__", "__builtins__": builtins}
            cells = {name: CellType() for name in code.co_freevars}
            made = FunctionType(code, space, original.__name__, _snapshot(original.__defaults__), tuple(cells.values()))
            made.__kwdefaults__ = _snapshot(original.__kwdefaults__)
            copies[original] = wrap(made)
            for name, value in references(original):
                value = copy(helper) if (helper := helper_of(value)) else _snapshot(value)
                if name in cells:
                    cells[name].cell_contents = value
                else:
                    space[name] = value
        return copies[original]

    return copy(function)


def _snapshot(value: Any) -> Any:
    if type(value) is dict:
        return {key: _snapshot(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_snapshot, value))
    return value.copy() if isinstance(value, np.ndarray) else value


def family(function: FunctionType) -> list[FunctionType]:
    """The function, and every helper that it reaches."""
    found = [function]
    for member in found:
        for _, value in references(member):
            if (helper := helper_of(value)) and helper not in found:
                found.append(helper)
    return found


def captured_arrays(function: FunctionType) -> list[Array]:
    values = {id(value): value for member in family(function) for _, value in references(member)}
    return [value for value in values.values() if isinstance(value, np.ndarray)]


def imports(function: FunctionType) -> Iterator[str]:
    """The modules that it imports as it runs."""
    steps = (step for code in _codes(function.__code__) for step in dis.get_instructions(code))
    return (step.argval for step in steps if step.opname == "IMPORT_NAME")


def numbered_lines(function: FunctionType) -> dict[int, str]:
    """Empty for a function whose text Python did not keep."""
    try:
        lines, first = inspect.getsourcelines(function.__code__)
    except (OSError, SyntaxError):
        return {}
    return dict(enumerate(lines, first))


def transcript(function: FunctionType) -> str:
    """Text that changes whenever the function's values may: its source, its helpers', and what they refer to."""
    parts = []
    for member in family(function):
        parts.append(textwrap.dedent("".join(numbered_lines(member).values())))
        # The text can be missing, or newer than the code, or a line that holds two lambdas.
        parts.append(f"# {member.__name__} compiles to {_bytecode_digest(member.__code__)}\n")
        for name, value in [*references(member), *enumerate(member.__defaults__ or ())]:
            parts.append(f"# {name} = {_describe(value)}\n")
            if isinstance(value, ModuleType):  # as in `settings.BETA`
                constants = ((key, vars(value).get(key)) for key in attributes(member))
                parts += [f"# {name}.{key} = {_describe(item)}\n" for key, item in constants if _is_data(item)]
    return "".join(parts)


def attributes(function: FunctionType) -> list[str]:
    """The names that the function may look up in a module."""
    return sorted({name for code in _codes(function.__code__) for name in code.co_names})


def is_installed(part: FunctionType | ModuleType) -> bool:
    """Whether it belongs to Python or to an installed package, and not to the user."""
    if isinstance(part, ModuleType):
        file = getattr(part, "__file__", None) or "<frozen" * (part.__name__ in sys.builtin_module_names)
    else:
        file = part.__code__.co_filename
    return "-packages/" in file or file.startswith((sysconfig.get_path("stdlib"), "<frozen"))


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def references(function: FunctionType) -> Iterator[tuple[str, Any]]:
    steps = (step for code in _codes(function.__code__) for step in dis.get_instructions(code))
    for name in sorted({step.argval for step in steps if step.opname == "LOAD_GLOBAL"} & function.__globals__.keys()):
        yield name, function.__globals__[name]
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not assigned yet, which the compiler will point out
            yield name, cell.cell_contents


def helper_of(value: Any) -> FunctionType | None:
    """A library's function is none: Numba either knows it or should refuse it at the line that calls it."""
    function = plain_function(value)
    return None if function is None or is_installed(function) else function


def _is_data(value: Any) -> bool:
    return isinstance(value, int | float | complex | str | bytes | tuple | np.generic | np.ndarray)


def _describe(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"{value.dtype} array {value.shape} with SHA-256 {hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, tuple):
        return f"({', '.join(map(_describe, value))})"
    return repr(value) if _is_data(value) else getattr(value, "__name__", type(value).__name__)


def _bytecode_digest(code: CodeType) -> str:
    digest = hashlib.sha256()
    for part in _codes(code):
        constants = [constant for constant in part.co_consts if not isinstance(constant, CodeType)]
        digest.update(part.co_code + repr((part.co_names, part.co_freevars, constants)).encode())
    return digest.hexdigest()[:16]
