"""Boolean generative networks: learn a circuit of OR gates from binary data, and use it."""

from typing import Any

import click

import projkit as pk
from projkit_bgn._alternate.method import Alternate
from projkit_bgn._circuits.circuit import Circuit
from projkit_bgn._circuits.encoding import Encoding
from projkit_bgn._commands import circuit as _circuit_command
from projkit_bgn._problem import BGN
from projkit_bgn._published import tables as _tables
from projkit_bgn._training.gates import OrGate

__all__ = ["BGN", "Circuit", "Encoding", "OrGate", "instance"]


def instance(*sources: Any, **options: Any) -> pk.Instance:
    """Return data as an instance to solve. ``options`` are those of :class:`BGN`.

    Each source is a path, or an array or data frame with a row for each item. NaN is unknown. A
    table of categories is one-hot encoded.
    """
    kind = BGN(**options)
    return pk.Instance(kind, kind.read(sources))


@pk.hookimpl
def projkit_problems() -> list[type[pk.ProblemType]]:
    return [BGN]


@pk.hookimpl
def projkit_constraints() -> list[type[pk.Constraint]]:
    return [OrGate]


@pk.hookimpl
def projkit_methods() -> list[type[pk.Method]]:
    return [Alternate]


@pk.hookimpl
def projkit_tables() -> list[pk.Table]:
    return _tables()


@pk.hookimpl
def projkit_commands() -> list[click.Command]:
    return [_circuit_command]
