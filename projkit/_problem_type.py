"""Problem types, which plugins provide, and their instances."""

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import attrs
import numpy as np

from projkit import _drawing
from projkit._errors import Declared, InputError, positive
from projkit._problem import AnyProblem, Problem, TwoSets, digest
from projkit._result import Result
from projkit._types import Arrays

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BYTES_PER_REPLICA = 80
_UNITS = {"": 1, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}


def option(
    default: Any = attrs.NOTHING,
    *,
    help: str,
    metavar: str | None = None,
    converter: Callable[[Any], Any] | None = None,
    only: Literal["solve", "generate"] | None = None,
) -> Any:
    """A field of a :class:`ProblemType`, which becomes an option of its commands.

    The annotation ``bool``, ``int``, ``float`` or ``str`` is the option's type. For anything
    else give a ``converter``, which must accept the option's text and its own result after a trip
    through JSON. ``only`` keeps the option to the commands that solve, or to those that generate.
    """
    metadata = {"help": help, "metavar": metavar, "only": only}
    return attrs.field(default=default, converter=converter, kw_only=True, metadata=metadata)


def integers(value: Any) -> tuple[int, ...] | None:
    """A converter for an option that holds several whole numbers, such as ``2,2`` or ``18x14``."""
    if value is None:
        return None
    parts = re.split(r"\s*[,x×\s]\s*", value.strip()) if isinstance(value, str) else value
    try:
        return tuple(int(str(part)) for part in np.atleast_1d(parts))
    except ValueError:
        raise InputError(f"expected whole numbers with commas between, not {value!r}") from None


def _bytes(size: str | float) -> float:
    if isinstance(size, str):
        match = re.fullmatch(r"(\d+\.?\d*(?:E\d+)?) *([KMGT]?)I?B?", size.strip().upper())
        if not match:
            raise InputError(f"the memory limit must be a size such as 500MB or 8GB, not {size!r}")
        size = float(match[1]) * _UNITS[match[2]]
    return positive("the memory limit", size)


@attrs.frozen
class ProblemType(Declared, ABC):
    """A family of problems that the command line can read, generate and solve.

    Subclass it as a frozen attrs class whose fields come from :func:`option`. The docstring is the
    command's help. An instance's *data* is a dict of plain arrays, so that it can go into a
    checkpoint. Only :meth:`read`, :meth:`build` and :meth:`report` are required.
    """

    name: ClassVar[str]
    """What the commands call it."""

    scales: ClassVar[Mapping[str, str]] = {}
    """The help text for each named scale, which becomes an option."""

    memory_limit: float = option(
        "4GB", help="Refuse a problem that needs more memory.", metavar="SIZE", converter=_bytes
    )

    @abstractmethod
    def read(self, paths: Sequence[Path]) -> Arrays:
        """The data in some files. Raise :class:`InputError` with the file, line and cause."""

    @abstractmethod
    def build(self, data: Arrays) -> AnyProblem | Sequence[AnyProblem]:
        """The problem for some data, or several formulations to be searched in turn."""

    @abstractmethod
    def report(self, data: Arrays, answer: Arrays) -> dict[str, Any]:
        """A verified answer in JSON's types."""

    def generate(self, rng: "np.random.Generator") -> tuple[Arrays, dict[str, Any]]:
        """A planted instance: its data, and apart from that, a description of what was planted."""
        raise InputError(f"{self.name} has no generator")

    def write(self, data: Arrays) -> str:
        """Generated data as the text of a file that :meth:`read` accepts."""
        raise InputError(f"{self.name} cannot write its data")

    def shaped_like(self, data: Arrays) -> Self:
        """These options, changed so that :meth:`generate` matches the size of ``data``."""
        return self

    def show(self, solution: Mapping[str, Any]) -> str:
        """A report as text for people."""
        return "\n".join(f"{key}: {value}" for key, value in solution.items())

    def save(self, solution: Mapping[str, Any]) -> str:
        """A report as the text that ``--out`` writes."""
        return json.dumps({"format": 1, "problem": self.name, "solution": solution}) + "\n"

    def export(self, data: Arrays) -> str:
        """The instance in another solver's format, for ``projkit export``."""
        raise InputError(f"{self.name} has no export format")

    def conclude(self, data: Arrays, result: Result) -> Result:
        """The last word on a search that was not interrupted: add notes, or prove something."""
        return result

    def plot(self, figure: "Figure", data: Arrays, result: Result) -> None:
        """Draw a traced search. By default, its velocities and a raster of its estimates."""
        _drawing.search(figure, result)

    def require_memory(self, replicas: int) -> None:
        """Refuse a problem of this many replicas if it is too large. Call it before allocating."""
        if replicas * BYTES_PER_REPLICA > self.memory_limit:
            needed = min(replicas, 10**30) * BYTES_PER_REPLICA / 1e9
            raise InputError(
                f"this problem needs {'over' if replicas > 10**30 else 'about'} {needed:.3g} GB of "
                f"memory, and the limit is {self.memory_limit / 1e9:.3g} GB; "
                "make it smaller, or raise --memory-limit"
            )


@attrs.frozen(eq=False, slots=False)
class Instance:
    """A problem type's options with its data: all that is needed to build the problem anywhere."""

    kind: ProblemType
    data: Arrays = attrs.field(repr=False)

    @cached_property
    def problems(self) -> tuple[AnyProblem, ...]:
        """What :meth:`ProblemType.build` makes of the data."""
        return problems_of(self.kind.build(self.data))

    def __reduce__(self) -> tuple[Any, ...]:
        return Instance, (self.kind, self.data)


Solvable = Instance | AnyProblem | Sequence[AnyProblem]


def problems_of(problem: Solvable) -> tuple[AnyProblem, ...]:
    """The formulations to be searched in turn."""
    if isinstance(problem, Instance):
        return problem.problems
    problems = tuple(problem) if isinstance(problem, Sequence) else (problem,)
    if not problems or not all(isinstance(each, Problem | TwoSets) for each in problems):
        raise InputError(f"expected a Problem, a TwoSets or an Instance, not {problem!r}")
    return problems


def options_of(kind: ProblemType) -> dict[str, Any]:
    """A problem type's options in JSON's types."""
    options: dict[str, Any] = json.loads(json.dumps(attrs.asdict(kind), default=str))
    return options


def jsonable(report: Any, source: str) -> dict[str, Any]:
    """A problem type's report, with NumPy's arrays and numbers turned into JSON's."""

    def plain(value: Any) -> Any:
        if not isinstance(value, np.ndarray | np.generic):
            raise InputError(f"{source} holds a {type(value).__name__}, which JSON cannot")
        return value.tolist()

    if not isinstance(report, Mapping):
        raise InputError(f"{source} must be a dict, not a {type(report).__name__}")
    return dict(json.loads(json.dumps(dict(report), default=plain)))


def planted(kind: ProblemType, rng: "np.random.Generator") -> tuple[Arrays, dict[str, Any]]:
    """What a problem type generates, checked."""
    pair = kind.generate(rng)
    if not (isinstance(pair, tuple) and len(pair) == 2):
        raise InputError(f"generate of {kind.name} must return (data, what was planted)")
    return pair[0], jsonable(pair[1], f"what {kind.name} planted")


def fingerprint(problem: Solvable) -> str:
    """A hash that tells problems apart."""
    if not isinstance(problem, Instance):
        return digest(each._fingerprint() for each in problems_of(problem))
    # Defaults are left out, so that an option added later leaves the fingerprint as it was.
    kind = problem.kind
    changed = [f.name for f in attrs.fields(type(kind)) if getattr(kind, f.name) != f.default]
    options = {k: v for k, v in options_of(kind).items() if k in changed and k != "memory_limit"}
    arrays = [part for name in sorted(problem.data) for part in (name, problem.data[name])]
    return digest([kind.name, json.dumps(options, sort_keys=True), *arrays])
