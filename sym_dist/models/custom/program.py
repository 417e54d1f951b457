"""Runs and compiles the user's code, once in each process, and explains its faults by line and by point."""

import hashlib
import inspect
import re
import traceback
from functools import cached_property
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from sym_dist.arrays import Floats
from sym_dist.errors import InputError
from sym_dist.kernels.callbacks import NotANumber, callback, compile_lazily
from sym_dist.models.custom.capture import captured_arrays, detach, plain_function, uses_of
from sym_dist.models.custom.definition import Definition
from sym_dist.models.custom.identity import UnidentifiedError, surroundings

REMEMBERED = 16
_programs: dict[str, "Program"] = {}


def program_of(model: Definition) -> "Program":
    """A worker gets a new copy of the model with each task, so programs are remembered by content, if they have one."""
    program = _programs.pop(model.code.token, None) or Program(model)
    if program.key:
        program = _programs[program.key] = _programs.pop(program.key, program)
    _programs[model.code.token] = program
    while len(_programs) > 2 * REMEMBERED:
        del _programs[next(iter(_programs))]
    return program


class Program:
    def __init__(self, model: Definition) -> None:
        self._code = code = model.code
        self._data = {name: values.copy() if values.ndim else values.item() for name, values in model.data.items()}
        for values in self._data.values():
            if isinstance(values, np.ndarray):
                values.flags.writeable = False
        defined = self._run_file() if code.file else {}
        self._functions = {role: self._find(item, defined) for role, item in code.functions.items()}
        self._arguments = {role: self._bind(function) for role, function in self._functions.items()}
        self.nanoseconds = {role: self._guess_cost(role, model.dimension) for role in self._functions}
        self.surroundings, self.unidentified, self.key = "", "", ""
        try:
            self.surroundings = surroundings(self._functions.values(), code.file)
        except UnidentifiedError as error:
            self.unidentified = str(error)
            return
        digest = hashlib.sha256(f"{code.file} {self.surroundings}".encode())
        for name, array in model.arrays().items():
            if name not in ("starts", "modes"):
                digest.update(f"{name} {array.dtype} {array.shape}".encode() + array.tobytes())
        self.key = digest.hexdigest()

    @cached_property
    def addresses(self) -> dict[str, int]:
        self._callbacks = {role: self._compile(role) for role in self._functions}
        return {role: compiled.address for role, compiled in self._callbacks.items()}

    def fault(self, role: str, point: Floats, mend: str) -> InputError:
        """Why a function fails at a point. Python, unlike compiled code, can tell the line."""
        function, at = self._functions[role], f"at x = {show(point)}"
        try:
            with np.errstate(all="ignore", invalid="raise"):
                value = function(point.copy(), *self._arguments[role])
        except FloatingPointError as error:
            return self._raised(error, f"{function.__name__} gave NaN ({error}) {at}; {mend}")
        except Exception as error:
            mend = "check model.dimension and the data's shapes" if isinstance(error, IndexError) else mend
            return self._raised(error, f"{function.__name__} raised {type(error).__name__} ({error}) {at}; {mend}")
        return self._about(function, f"gave {'NaN' if value != value else value} {at}; {mend}")

    def _guess_cost(self, role: str, dimension: int) -> float:
        """From how many numbers a call has at hand, since a clock would make plans differ from run to run."""
        inputs = [*self._arguments[role], *captured_arrays(self._functions[role])]
        return 15 + 2 * dimension + 15 * sum(values.size for values in inputs if isinstance(values, np.ndarray))

    def _run_file(self) -> dict[str, Any]:
        space = {"__name__": "sym_dist_source", "__file__": self._code.file}
        try:
            exec(compile(self._code.text, self._code.file, "exec", dont_inherit=True), space)
        except (Exception, SystemExit) as error:
            alone = "; only this file and model.data reach the workers" * isinstance(error, ImportError | OSError)
            raise self._raised(error, f"running the file raised {type(error).__name__} ({error}){alone}") from None
        return space

    def _find(self, item: str | FunctionType, defined: dict[str, Any]) -> FunctionType:
        function = plain_function(defined.get(item) if isinstance(item, str) else item)
        if function is None:
            raise InputError(f"{self._code.file}: defines no function {item}; add `def {item}(x):`")
        return function

    def _bind(self, function: FunctionType) -> tuple[Any, ...]:
        """The arguments after x: data by name, or else the defaults."""
        parameters = list(inspect.signature(function).parameters.values())
        if not parameters or any(p.kind not in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD) for p in parameters):
            raise self._about(function, "must take x and then any names from model.data, with no * or **")
        for parameter in parameters[1:]:
            if parameter.name not in self._data and parameter.default is parameter.empty:
                raise self._about(function, f"takes {parameter.name}, which model.data lacks; add it there")
        return tuple(self._data.get(parameter.name, parameter.default) for parameter in parameters[1:])

    def _compile(self, role: str) -> Any:
        function = self._functions[role]
        try:
            return callback(detach(function, compile_lazily), self._arguments[role])
        except NotANumber as error:
            raise self._about(function, f"must return one real number on every branch, not {error}") from None
        except Exception as error:  # not all that Numba raises about code is a NumbaError
            report = re.sub(r"\x1b\[[\d;]*m", "", str(error))
        lines = [line.strip() for line in report.splitlines() if line.strip() and not line.startswith("Failed in")]
        reason = " ".join(lines[:2] if lines and lines[0].endswith(":") else lines[:1]).split(" Raised from")[0]
        problem = (
            f"Numba cannot compile {function.__name__}: {reason[:300].rstrip('.')}. Keep to loops, math and NumPy."
        )
        # Numba names the innermost place first, by a path that it may have shortened.
        files = {Path(file).name: file for file in self._code.lines}
        for path, line in re.findall(r'File "(.+?)", line (\d+)', report):
            if Path(path).name in files:
                raise self._error(files[Path(path).name], int(line), problem)
        # For a name that does not exist, it names no place.
        code, unknown = function.__code__, re.search(r"(?:name|has no attribute) '(\w+)'", report)
        uses = uses_of(function, unknown[1]) if unknown else iter(())
        raise self._error(*next(uses, (code.co_filename, code.co_firstlineno)), problem)

    def _about(self, function: FunctionType, problem: str) -> InputError:
        code = function.__code__
        return self._error(code.co_filename, code.co_firstlineno, f"{function.__name__} {problem}")

    def _raised(self, error: BaseException, problem: str) -> InputError:
        frames = traceback.extract_tb(error.__traceback__)
        frame = next((frame for frame in reversed(frames) if frame.filename in self._code.lines), frames[-1])
        return self._error(frame.filename, frame.lineno or 0, problem)

    def _error(self, file: str, line: int, problem: str) -> InputError:
        quoted = self._code.lines.get(file, {}).get(line, "").strip()
        return InputError(f"{file}:{line}: {problem}" + (f"\n    {quoted}" if quoted else ""))


def show(point: Floats) -> str:
    """With every digit, so that it can be pasted."""
    return str(point.tolist()) if len(point) <= 32 else f"{str(point[:32].tolist())[:-1]}, ...]"
