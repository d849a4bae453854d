"""Constraints, and the ports that wire them to variables."""

import copy
import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import Any, ClassVar, Self, cast

import attrs
import numpy as np
from numpy.typing import ArrayLike

from projkit._base.arrays import Rows
from projkit._base.checks import Declared, truths, whole
from projkit._base.errors import InputError, ProjectionError
from projkit._base.types import Array
from projkit._model.listed import WHOLE_NUMBERS, Listing, least_gap, member_places
from projkit._model.variables import REFERENCE, Refs, as_refs, has_imaginary_part, joined

PINNED = 2.0**60
"""The weight of a pinned entry.

It is so large that no nearest point moves the entry, and finite, so that weight × 0 is 0.
"""


def wiring_text(refs: object) -> str:
    """For a repr, in place of thousands of references."""
    if isinstance(refs, np.ndarray):
        return f"<{' × '.join(map(str, refs.shape))} references>"
    return (
        f"<{len(refs)} rows of references>" if isinstance(refs, list | tuple | Rows) else repr(refs)
    )


@attrs.frozen(eq=False)
class Port:
    """A group of a constraint's slots, wired to variables.

    Parameters
    ----------
    refs
        The last axis runs over the slots of one instance, and the others over the instances.
        Those broadcast between a constraint's ports, so a 1-D port is shared by every instance.
        For instances of unequal length, give a list with a 1-D array for each.
    scale
        The length of a unit of this port in the metric; its square is the weight. A name refers
        to one of the problem's settings, and ``(name, i)`` to item ``i`` of a setting that may
        hold one value for each layer.
    pinned
        Whether the projection must keep known entries at their values. Otherwise only the concur
        step imposes them.
    """

    refs: Refs = attrs.field(repr=wiring_text)
    scale: float | str | tuple[str, int] = 1.0
    pinned: bool = False


def _scratch_size(size: int) -> int:
    return whole("a kernel's scratch", size, least=0)


@attrs.frozen(eq=False)
class Kernel:
    """A constraint's projection, written for the compiled loop with :mod:`projkit.lanes`.

    Parameters
    ----------
    function
        ``function(x, weights, out, constants)`` sets each slot of ``out``, once, to the projection
        of ``x``. Values that it closes over are compiled in, so use a closure for sizes.
    constants
        Numbers that may change without another compilation. If they depend on the metric, give a
        function of the ``weights`` that :meth:`Constraint.project` would get.
    per_instance
        Whether ``constants`` has a row for each instance. They then reach the kernel as a tile, so
        that ``constants[i]`` is lanes, as ``x[i]`` is.
    lanes
        With False, the function takes one instance at a time, and each argument is a 1-D array in
        double precision. It is then ordinary code for numba, and may change ``x``. That suits long
        instances, and projections that branch or sort.
    scratch
        How much working memory the function needs, which it then gets as a fifth argument: a tile
        of so many rows, or without lanes an array of that length. It holds anything at first.
    """

    function: Callable[..., None]
    constants: ArrayLike | Callable[[Array], ArrayLike] = ()
    per_instance: bool = attrs.field(default=False, kw_only=True)
    lanes: bool = attrs.field(default=True, kw_only=True)
    scratch: int = attrs.field(default=0, kw_only=True, converter=_scratch_size)


class Constraint(Declared, ABC):
    """Many instances of one local set.

    Subclass it as a frozen attrs class. Each field that holds references or a :class:`Port` is a
    port. An instance's slots are those of its ports, side by side in the order of the fields.

    If its instances differ in length, a problem makes one copy of it for each length, with only
    those instances. So the methods always get rectangular arrays.

    If any slot is wired to a complex variable, the methods get complex arrays, with one real weight
    for each slot. Only a :class:`Kernel` gets such a slot as two: its real and imaginary parts.

    If an exact projection would cost too much, set ``approximate = True``, and the test kit allows
    for that. Answers are judged by :meth:`contains` all the same.

    For the method ``sat``, a discrete set needs :meth:`members`, or a method
    ``clauses(self, formula, x)``. That adds to a :class:`~projkit.sat.Formula` clauses whose models
    are the members, on the literals that the :class:`~projkit.sat.Slots` ``x`` give.
    """

    per_instance: ClassVar[tuple[str, ...]] = ()
    """The fields that may hold a constant for each instance. They are split with the instances."""

    @property
    def discrete(self) -> bool:
        """Set it to True for a set of small whole numbers, for which single precision is enough."""
        return False

    @property
    def honours_pins(self) -> bool:
        """Set it to False if the projection cannot hold entries fixed. Pins are then refused."""
        return True

    @property
    def name(self) -> str:
        """What error messages call this constraint."""
        return type(self).__name__

    def ports(self) -> dict[str, Port]:
        """The ports by name. Velocities are reported under these names."""
        return {name: as_port(value) for name, value in _fields(self).items() if is_wiring(value)}

    @abstractmethod
    def project(self, x: Array, weights: Array) -> Array:
        """For each row of ``x``, the member ``p`` with the least ``sum(weights * (p - x)**2)``.

        Both arrays have shape ``(instances, slots)``, and must be left as they are. A pinned entry
        arrives holding its value, with the weight :data:`PINNED`.
        """

    @abstractmethod
    def contains(self, x: Array) -> Array:
        """Whether each row of ``x`` is in the set. Write it without :meth:`project`."""

    def idle(self, x: Array, weights: Array, nearest: Array) -> Array:
        """Which slots the projection of ``x``, ``nearest``, had no opinion on.

        Their votes in the concur step are multiplied by the setting ``idle``. By default they are
        those that it left as they were. If you say otherwise, say the same in the kernel with
        :func:`~projkit.lanes.abstain`.
        """
        return np.asarray(nearest == x)

    def check_metric(self, weights: Array) -> None:
        """Raise :class:`InputError` for slot weights that the projection cannot honour."""

    def members(self) -> Array | None:
        """Every member of a small discrete set, one to a row, for checks by brute force.

        NaN stands for a slot that the member leaves free.
        """
        return None

    def kernel(self) -> Kernel | None:
        """The projection for the compiled loop, if there is one."""
        return None

    def _listing(self) -> Listing | None:
        """Return the values that it gives its slots, or None for a continuous set."""
        if self.discrete:
            return WHOLE_NUMBERS
        with suppress(Exception):  # A search can do without members, and the test kit says more.
            if (members := self.members()) is not None:
                rows = np.atleast_2d(members) + 0.0
                return Listing([rows], is_finite=not np.isnan(rows).any())
        return Listing() if callable(getattr(self, "clauses", None)) else None

    def _relisted(self, match: Callable[[Array], Array]) -> "Constraint":
        """Return the same set, with each listed value as ``match`` spells it."""
        return _Relisted(self, np.asarray(self.members()), match)

    @property
    def _width(self) -> float:
        """A length that the set tells apart, such as a radius, or infinity if it has none."""
        listing = self._listing()
        return min(map(least_gap, listing.lists if listing else ()), default=math.inf)

    @property
    def _scratch(self) -> int:
        """How many numbers of working memory :meth:`project` needs."""
        return 0

    def _project_to_judge(self, x: Array, weights: Array) -> Array:
        """:meth:`project` for a candidate, whose last digits do not steer an iteration."""
        return self.project(x, weights)

    def _with_instances(self, pick: Callable[[Any], Any]) -> Self:
        """A copy with some instances. ``pick`` takes theirs from a wiring or from constants."""
        changes = {
            name: pick(value)
            for name, value in _fields(self).items()
            if is_wiring(value) or name in self.per_instance
        }
        return self._evolved(changes)

    def _evolved(self, changes: dict[str, Any]) -> Self:
        twin: Any = self
        if attrs.has(type(twin)):
            aliases = {field.name: field.alias for field in attrs.fields(type(twin))}
            twin = attrs.evolve(twin, **{aliases[name]: new for name, new in changes.items()})
        else:
            twin = copy.copy(twin)
            vars(twin).update(changes)
        return cast(Self, twin)

    def _check_complex(self, is_complex: Array) -> None:
        """Raise :class:`InputError` if the set makes no sense with these slots complex."""

    def _can_pad(self) -> bool:
        """Whether it has `_padded`, as a set may that further slots pinned at 0 do not change."""
        return False

    def _padded(self, rows: Sequence[tuple[Self, int]]) -> Self:
        """The constraint of some constraints' instances, each made as long as this one's."""
        raise NotImplementedError

    def _likeness(self) -> Hashable:
        """What the constraints that this one can be merged with have too, or None.

        Of a user's class that is all its parameters, which must be single numbers or words.
        """
        others = tuple(value for value in _fields(self).values() if not is_wiring(value))
        are_plain = all(isinstance(value, numbers.Number | str | None) for value in others)
        is_usual = are_plain and type(self).ports is Constraint.ports
        return (wiring_likeness(self), others) if is_usual else None

    def _merged(self, members: Sequence[Self]) -> Self:
        """The constraint with all the instances of these, of which it is the first."""
        ports = merged_ports(members)
        were_ports = {name for name in ports if isinstance(getattr(self, name), Port)}
        return self._evolved(
            {k: port if k in were_ports else port.refs for k, port in ports.items()}
        )


@attrs.frozen(eq=False)
class _Relisted(Constraint):
    """A user's set, whose members have been given the spellings of its problem's table."""

    inner: Constraint
    own_members: Array
    match: Callable[[Array], Array]

    @property
    def name(self) -> str:
        return self.inner.name

    @property
    def honours_pins(self) -> bool:
        return self.inner.honours_pins

    def ports(self) -> dict[str, Port]:
        return self.inner.ports()

    def project(self, x: Array, weights: Array) -> Array:
        return self.match(checked_like(self.name, self.inner.project(x, weights), x))

    def contains(self, x: Array) -> Array:
        places = member_places(x, self.members())
        own = self.own_members[places]
        return (places >= 0) & contained(self.inner, np.where(np.isnan(own), x, own))

    def check_metric(self, weights: Array) -> None:
        self.inner.check_metric(weights)

    def members(self) -> Array:
        return self.match(self.own_members)

    def kernel(self) -> Kernel | None:
        return self.inner.kernel()


def relisted(constraint: Constraint, match: Callable[[Array], Array]) -> Constraint:
    """Return the constraint with its values as ``match`` spells them, or itself if it has those."""
    listing = constraint._listing() or Listing()
    if all(np.array_equal(match(each), each, equal_nan=True) for each in listing.lists):
        return constraint
    return constraint._relisted(match)


def wiring_likeness(constraint: Constraint) -> Hashable:
    """A constraint's type, and all about its ports but which variables they are wired to."""
    return type(constraint), *(
        (name, as_refs(port.refs, constraint.name).shape, port.scale, port.pinned)
        for name, port in constraint.ports().items()
    )


def merged_ports(members: Sequence[Constraint]) -> dict[str, Port]:
    """The ports of like constraints, with a row for each instance of each."""
    every, merged = [member.ports() for member in members], {}
    for name, port in _broadcast_ports(members[0]).items():
        refs = [as_refs(ports[name].refs, members[0].name) for ports in every]
        added = (1,) * (port.refs.ndim - refs[0].ndim)
        stack = joined(refs).reshape(len(refs), *added, *refs[0].shape)
        whole_stack = np.broadcast_to(stack, (len(refs), *port.refs.shape))
        merged[name] = attrs.evolve(port, refs=whole_stack.reshape(-1, port.refs.shape[-1]))
    return merged


def _fields(constraint: Constraint) -> dict[str, Any]:
    kind: Any = type(constraint)
    names = [field.name for field in attrs.fields(kind)] if attrs.has(kind) else vars(constraint)
    return {name: getattr(constraint, name) for name in names}


def as_port(wiring: Refs | Port) -> Port:
    """Bare references are a port with the default scale and no pins."""
    return wiring if isinstance(wiring, Port) else Port(wiring)


def wired_ports(constraint: Constraint) -> dict[str, Port]:
    """The constraint's ports, checked, each with references of shape ``(instances, slots)``."""
    return {
        name: attrs.evolve(port, refs=port.refs.reshape(-1, port.refs.shape[-1]))
        for name, port in _broadcast_ports(constraint).items()
    }


def replica_count(constraint: Constraint) -> int:
    """How many replicas a constraint needs. This makes none of them."""
    return sum(port.refs.size for port in _broadcast_ports(constraint).values())


def check_is_constraint(constraint: object) -> None:
    if not isinstance(constraint, Constraint):
        advice = ""
        if isinstance(constraint, type) and issubclass(constraint, Constraint):
            advice = f"; wire it to variables, as {constraint.__name__}(refs)"
        raise InputError(f"{constraint!r} is not a constraint{advice}")


def _broadcast_ports(constraint: Constraint) -> dict[str, Port]:
    check_is_constraint(constraint)
    ports = constraint.ports()
    if not ports:
        raise InputError(f"{constraint.name} is wired to nothing; give it references to variables")
    if not constraint.honours_pins and any(port.pinned for port in ports.values()):
        raise InputError(f"{constraint.name} cannot honour pins; leave its ports unpinned")
    refs = {
        name: as_refs(port.refs, f"port {name!r} of {constraint.name}")
        for name, port in ports.items()
    }
    try:
        instances = np.broadcast_shapes(*(array.shape[:-1] for array in refs.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in refs.items())
        raise InputError(
            f"the ports of {constraint.name} must agree on all but their last axis: {shapes}"
        ) from None
    for name, array in refs.items():
        refs[name] = np.broadcast_to(array, (*instances, array.shape[-1]))
    return {name: attrs.evolve(port, refs=refs[name]) for name, port in ports.items()}


def checked_point(name: str, point: ArrayLike, shape: tuple[int, ...]) -> Array:
    """Return what the projection called ``name`` produced, unless it is malformed."""
    if point is None:
        raise ProjectionError(f"{name} returned nothing; it must return the nearest point")
    array = np.asarray(point)
    if array.shape != shape:
        raise ProjectionError(f"{name} returned shape {array.shape} for a point of shape {shape}")
    if not np.isfinite(array).all():
        raise ProjectionError(f"{name} returned NaN or infinity")
    return array


def real_point(name: str, point: Array) -> Array:
    """What the projection called ``name`` produced for real variables, unless it is complex."""
    if point.dtype.kind != "c":
        return point
    if has_imaginary_part(point):
        raise ProjectionError(
            f"{name} returned complex numbers for real variables; add them with dtype=complex"
        )
    return point.real


def checked_like(name: str, point: ArrayLike, x: Array) -> Array:
    """A checked projection of ``x``, which may be complex only if ``x`` is."""
    array = checked_point(name, point, x.shape)
    return array if x.dtype.kind == "c" else real_point(name, array)


def contained(constraint: Constraint, x: Array) -> Array:
    """What the constraint says of each row of ``x``, unless that is no verdict."""
    return truths(f"contains of {constraint.name}", constraint.contains(x))


def has_own_idle(constraint: Constraint) -> bool:
    """Whether a constraint says for itself which of its slots are idle."""
    return type(constraint).idle is not Constraint.idle


def idle_slots(constraint: Constraint, x: Array, weights: Array, nearest: Array) -> Array:
    """What the constraint says are idle, unless that is malformed."""
    idle = np.asarray(constraint.idle(x, weights, nearest))
    if idle.shape != x.shape or idle.dtype != bool:
        raise ProjectionError(f"idle of {constraint.name} must return a truth value for each slot")
    return idle


def is_wiring(value: object) -> bool:
    value = value.values if isinstance(value, Rows) else value
    while isinstance(value, list | tuple) and value:
        value = next((row for row in value if not (isinstance(row, list) and not row)), None)
    return isinstance(value, Port) or getattr(value, "dtype", None) == REFERENCE
