"""Any scheme with its sets interchanged.

The result is a subclass, made when it is first asked for. So it has the same settings, and is
tuned, saved and resumed as any other iterator is.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

from projkit._base.errors import ProjectionError
from projkit._base.metric import metric, with_metric
from projkit._base.types import Array
from projkit._model.iterator import (
    Iterator,
    ManySetsIterator,
    Projection,
    StatefulIterator,
    Step,
    class_of,
    fields,
    is_compiled,
    is_linear,
)

Scheme = TypeVar("Scheme", bound=Iterator | type[Iterator])
SUFFIX = "-swapped"


def Swapped(iterator: Scheme) -> Scheme:
    """Return the scheme with A and B interchanged, or with many sets in reverse order.

    It takes a class or an instance, and gives the same. Its name is the scheme's with ``-swapped``
    at the end, and it has the same settings. A step's ``on_a`` still lies on A.
    """
    kind = _swapped_class(class_of(iterator))
    if isinstance(iterator, type):
        return cast(Scheme, kind)
    values = {str(field.alias): getattr(iterator, k) for k, field in fields(kind).items()}
    return cast(Scheme, kind(**values))


def unswapped_step(iterator: Iterator) -> tuple[Any, bool]:
    """Return the step that its author wrote, and whether it is to be given B in the place of A."""
    step = type(iterator).step
    return getattr(step, "_unswapped", step), hasattr(step, "_unswapped")


def is_swapped(iterator: Iterator) -> bool:
    """Return whether a scheme over two sets has B in the place of A."""
    return bool(cast(Any, iterator).swapped) if is_linear(iterator) else unswapped_step(iterator)[1]


@functools.cache
def _swapped_class(kind: Any) -> type[Iterator]:
    if "_when_swapped" in vars(kind):
        return cast(type[Iterator], kind._when_swapped())
    own: dict[str, Any] = {
        "__slots__": (),
        "__module__": kind.__module__,
        "name": kind.name + SUFFIX,
        "_when_swapped": staticmethod(lambda: kind),
    }
    if is_linear(kind):
        own["swapped"] = not kind.swapped
    elif issubclass(kind, ManySetsIterator):
        own["step"] = _in_reverse(kind.step)
    else:
        own |= {"step": _interchanged(kind), "compile": is_compiled(kind)}
    return cast(type[Iterator], type(kind)(f"Swapped{kind.__name__}", (kind,), own))


def _in_reverse(original: Callable[..., Any]) -> Callable[..., Any]:
    def step(self: Any, x: Array, projections: Sequence[Projection], state: Any, age: int) -> Any:
        return original(self, x, list(projections)[::-1], state, age)

    return step


def _interchanged(kind: Any) -> Callable[..., Any]:
    has_state = issubclass(kind, StatefulIterator)

    def step(self: Any, x: Array, project_a: Projection, project_b: Projection, *rest: Any) -> Any:
        def in_place_of_b(point: Array, weights: Array | None = None) -> Array:
            if weights is not None:
                raise ProjectionError(f"{kind.name} weighs its votes in B, so it cannot be swapped")
            return project_a(point)

        second = with_metric(in_place_of_b, lambda: metric(project_a))
        taken = kind.step(self, x, project_b, second, *rest)
        after, on_b, on_a = taken[0] if has_state else taken
        return (Step(after, on_a, on_b), taken[1]) if has_state else Step(after, on_a, on_b)

    cast(Any, step)._unswapped = kind.step
    return step
