"""A set's projection as a plain function of an array, outside any problem."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from projkit._base.errors import InputError
from projkit._base.types import Array
from projkit._model.constraints.constraint import Constraint, checked_like, wired_ports, wiring_text
from projkit._model.constraints.ragged import is_ragged, parts_of
from projkit._model.constraints.real_form import real_form
from projkit._model.constraints.soft import unwrapped
from projkit._model.constraints.variables import Refs, Variables, positions
from projkit.sets._union import Union


def projection(
    kind: Callable[..., Constraint], shape: int | tuple[int, ...], /, *parameters: Any, **named: Any
) -> Callable[[ArrayLike], Array]:
    """Return the projection on a set, as a function from an array of this ``shape`` to a new one.

    ``projection(sets.Ball, 3, 2, center=1)`` projects on ``sets.Ball(x, 2, center=1)``, where x has
    three entries. The distance is the ordinary one, whatever scales the ports have. A complex
    array is projected on the set of complex arrays, as a real one is if the parameters need that.

    Parameters
    ----------
    kind
        A set of the library, or a constraint class of your own. A library set on two ports, such as
        ``MinDistance``, takes them from ``x[0]`` and ``x[1]``. For any other wiring give a function
        of the references, such as ``lambda x: sets.Union(sets.Ball(x), sets.Box(x, 2, 3))``.
        Entries that it leaves out stay as they are, and it may use none twice.
    parameters, named
        The arguments that follow the references.
    """
    made: dict[type, Callable[[Array], Array]] = {}  # functools.cache could not go to a worker.

    def on(dtype: type) -> Callable[[Array], Array]:
        if dtype not in made:
            made[dtype] = _projection(kind, shape, parameters, named, dtype)
        return made[dtype]

    try:
        usual = on(float)
    except InputError as error:
        try:
            usual = on(complex)
        except InputError:
            raise error from None

    def project(x: ArrayLike) -> Array:
        array = np.asarray(x)
        return (on(complex) if array.dtype.kind == "c" else usual)(array)

    project.__name__ = usual.__name__
    return project


def _projection(
    kind: Any, shape: Any, parameters: tuple[Any, ...], named: dict[str, Any], dtype: type
) -> Callable[[Array], Array]:
    variables = Variables()
    refs = variables.add("x", shape, dtype=dtype)
    constraint = _wired(kind, refs, parameters, named)
    name, parts = constraint.name, _parts(constraint, variables)
    used = np.concatenate([wiring for _, wiring, _ in parts], axis=None)
    if np.bincount(used).max() > 1:
        raise InputError(
            f"the instances of {name} share entries, so it has no plain projection; "
            "make a Problem of it"
        )
    is_in_order = len(parts) == 1 and np.array_equal(used, np.arange(refs.size))

    def project(x: Array) -> Array:
        flat = _checked_copy(name, x, refs.shape, dtype).reshape(-1)
        for part, wiring, weights in parts:
            rows = flat.reshape(wiring.shape) if is_in_order else flat[wiring]
            nearest = checked_like(name, part.project(rows, weights), rows)
            if is_in_order:
                return np.asarray(nearest, dtype).reshape(refs.shape)
            flat[wiring] = nearest
        return flat.reshape(refs.shape)

    project.__name__ = name
    return project


def _wired(kind: Any, refs: Refs, parameters: tuple[Any, ...], named: dict[str, Any]) -> Constraint:
    if not callable(kind) or kind is Union:
        raise InputError(
            "projection needs a set's class, such as sets.Ball, or a function that wires one, "
            "such as lambda x: sets.Union(sets.Ball(x), sets.Box(x, 2, 3))"
        )
    fields = attrs.fields(kind) if isinstance(kind, type) and attrs.has(kind) else ()
    ports = sum(field.repr is wiring_text for field in fields)
    if ports > 1 and (refs.ndim < 2 or len(refs) != ports):
        raise InputError(
            f"{kind.__name__} has {ports} ports, so it needs a shape such as ({ports}, n), "
            f"not {refs.shape}"
        )
    constraint: Constraint = kind(*(refs if ports > 1 else [refs]), *parameters, **named)
    if not isinstance(constraint, Constraint):
        raise InputError(f"projection needs a constraint, not a {type(constraint).__name__}")
    return unwrapped(constraint)


def _parts(constraint: Constraint, variables: Variables) -> list[tuple[Constraint, Array, Array]]:
    """Return for each length of instance the constraint, its slots' indices, and weights."""
    # Conflicts has parts although it is not ragged, but they overlap, and the whole is wanted.
    is_split = any(is_ragged(port.refs) for port in constraint.ports().values())
    parts = []
    for part in parts_of(constraint) if is_split else [constraint]:
        form = real_form(part)
        wiring = np.hstack(
            [positions(variables, p.refs, part.name) for p in wired_ports(form).values()]
        )
        wiring = wiring if form is part else wiring[:, ::2] // 2
        weights = np.ones(wiring.shape)
        weights.flags.writeable = False
        parts.append((part, wiring.astype(np.intp), weights))
    return parts


def _checked_copy(name: str, array: Array, shape: tuple[int, ...], dtype: type) -> Array:
    if array.dtype.kind not in "biufc":
        raise InputError(f"the projection on {name} takes numbers, not dtype {array.dtype}")
    if array.shape != shape:
        raise InputError(f"the projection on {name} takes shape {shape}, not {array.shape}")
    if not np.isfinite(array).all():
        raise InputError(f"the projection on {name} was given NaN or infinity")
    return array.astype(dtype, order="C")
