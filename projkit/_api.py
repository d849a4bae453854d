"""The public names, which ``projkit`` serves."""

from projkit import plots, sets
from projkit._bits import Bits, as_bits, read_bits
from projkit._constraint import PINNED, Constraint, Kernel, Port
from projkit._errors import InputError, ProjectionError, require
from projkit._experiments.compare import Comparison, compare
from projkit._experiments.race import race
from projkit._experiments.reproduce import Reproduction, reproduce
from projkit._experiments.trials import Row, Trial
from projkit._experiments.tune import Tuning, tune
from projkit._files import csv_text, read_json, read_lines, write_text
from projkit._function import constraint
from projkit._hooks import hookimpl
from projkit._host import Plugins, load_plugins
from projkit._iterators import (
    RAAR,
    RRR,
    Alternating,
    DifferenceMap,
    DouglasRachford,
    Iterator,
    LinearIterator,
    Projection,
    Step,
    SwappedRRR,
)
from projkit._problem import Problem, TwoSets
from projkit._problem_type import Instance, ProblemType, integers, option
from projkit._result import Progress, Result, Status
from projkit._scaffold import new_plugin
from projkit._settings import load_settings
from projkit._solver import resume, solve
from projkit._tables import Table, TableRow
from projkit._trace import Trace
from projkit._types import Array, Arrays, Settings
from projkit._variables import Refs, Variables

__all__ = [
    "PINNED",
    "RAAR",
    "RRR",
    "Alternating",
    "Array",
    "Arrays",
    "Bits",
    "Comparison",
    "Constraint",
    "DifferenceMap",
    "DouglasRachford",
    "InputError",
    "Instance",
    "Iterator",
    "Kernel",
    "LinearIterator",
    "Plugins",
    "Port",
    "Problem",
    "ProblemType",
    "Progress",
    "Projection",
    "ProjectionError",
    "Refs",
    "Reproduction",
    "Result",
    "Row",
    "Settings",
    "Status",
    "Step",
    "SwappedRRR",
    "Table",
    "TableRow",
    "Trace",
    "Trial",
    "Tuning",
    "TwoSets",
    "Variables",
    "as_bits",
    "compare",
    "constraint",
    "csv_text",
    "hookimpl",
    "integers",
    "load_plugins",
    "load_settings",
    "new_plugin",
    "option",
    "plots",
    "race",
    "read_bits",
    "read_json",
    "read_lines",
    "reproduce",
    "require",
    "resume",
    "sets",
    "solve",
    "tune",
    "write_text",
]
