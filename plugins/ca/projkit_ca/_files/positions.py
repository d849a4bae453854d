"""Put a pattern of live cells in its world: on a torus, within walls, or on the plane."""

import re
from array import array
from collections.abc import Callable, Sequence

import attrs
import numpy as np

import projkit as pk
from projkit_ca._files.golly import Pattern

Shape = tuple[int, ...]

_BOUNDARIES = {"T": "periodic", "P": "dead"}
_GRID = r"([TP])([1-9]\d{0,98})(?:\s*,\s*([1-9]\d{0,98}))?(?:[\s,][^\d*]*)?"


@attrs.frozen(eq=False)
class Placed:
    """A pattern's grid, which is its whole world or, on the plane, just holds it.

    Attributes
    ----------
    leeway
        If the file gives no position: the least shifts and the greatest that keep it in the grid.
    corner
        On the plane, where the grid's first cell lies, if the file says.
    """

    grid: pk.Array
    boundary: str
    leeway: pk.Array | None = None
    corner: Shape | None = None


def placed(
    name: str,
    pattern: Pattern,
    size: Shape | None,
    boundary: str | None,
    check_size: Callable[[int], None],
    alone: bool,
) -> Placed:
    """Put a pattern in its world. It needs no position if ``alone``, with nothing to line up."""
    boundary, shape = _world(name, pattern, size, boundary)
    if shape is None:
        cells, corner = _cropped(pattern, lambda box: _require(name, "pattern", box, check_size))
        origin = pattern.origin and (pattern.origin[0] + corner[0], pattern.origin[1] + corner[1])
        return Placed(cells, boundary, corner=origin if cells.size else None)
    world = f"{shape[1]} × {shape[0]} {'torus' if boundary == 'periodic' else 'grid'}"

    def check_fit(box: Shape) -> None:
        if box[0] > shape[0] or box[1] > shape[1]:
            raise pk.InputError(f"{name}: the pattern is larger than its {world}")

    _require(name, world.split()[-1], shape, check_size)
    (cells, corner), grid = _cropped(pattern, check_fit), np.zeros(shape, np.int8)
    if not cells.size:
        return Placed(grid, boundary)
    # These are Python's integers, since a header may hold any number.
    inner, outer = np.array(cells.shape, object), np.array(shape, object)
    crop = np.maximum(np.array(pattern.extent, object), inner + corner)
    if pattern.origin:
        start = pattern.origin + outer // 2
    elif ":" in pattern.rule:  # Golly centres what the header describes, if that can fit.
        extent = np.array(pattern.extent, object)
        start = (outer // 2 - extent // 2) * ((extent > 0) & (extent <= outer)).all()
    else:  # Golly's middle and the true one can differ by a cell.
        start = (outer - crop) // 2 if alone and boundary == "periodic" else outer // 2 - crop // 2
    place, leeway = start + corner, None
    if (place < 0).any() or (place + inner > outer).any():
        if not alone or (pattern.origin and ":P" in pattern.rule.upper()):
            raise pk.InputError(f"{name}: the pattern does not lie within its {world}")
        place = (outer - inner) // 2
    elif not (pattern.origin or alone) and (crop != outer).any():
        is_inside = (crop <= outer).all()
        leeway = np.array(
            [-start, outer - crop - start] if is_inside else [-place, outer - inner - place], int
        )
    grid[tuple(map(slice, place, place + inner))] = cells
    return Placed(grid, boundary, leeway)


def _require(name: str, what: str, shape: Shape, check_size: Callable[[int], None]) -> None:
    try:
        check_size(shape[0] * shape[1])
    except pk.InputError as error:
        raise pk.InputError(f"{name}: the {what} is {shape[1]} × {shape[0]}; {error}") from None


def _cropped(pattern: Pattern, check: Callable[[Shape], None]) -> tuple[pk.Array, Shape]:
    """Return the least grid that holds the cells, and its corner. ``check`` sees each new shape."""
    stretches, box, first = array("q"), None, (0, 0)
    for y, x, count, colour in pattern.stretches:
        first = first if box else (y, x)
        top, left, bottom, right = box or (y, x, y, x)
        grown = min(top, y), min(left, x), max(bottom, y + 1), max(right, x + count)
        if grown != box:
            check((grown[2] - grown[0], grown[3] - grown[1]))
        box = grown
        stretches.extend((y - first[0], x - first[1], count, colour))
    top, left, bottom, right = box or (0, 0, 0, 0)
    cells = np.zeros((bottom - top, right - left), np.int8)
    for y, x, count, colour in zip(*[iter(stretches)] * 4, strict=True):
        cells[y + first[0] - top, x + first[1] - left :][:count] = colour
    return cells, (top, left)


def _world(
    name: str, pattern: Pattern, size: Shape | None, boundary: str | None
) -> tuple[str, Shape | None]:
    """Return the boundary, and the grid's shape or None for the plane."""
    topology = pattern.rule.partition(":")[2].strip()
    if boundary == "plane" or not (topology or size or boundary):
        return "plane", None
    if not topology:
        if not (size or (boundary != "periodic" and all(pattern.extent))):
            raise pk.InputError(
                f"{name}: ambiguous: the header gives no torus size, as ':T18,14' after the rule "
                "would; supply one with --size 18x14"
            )
        return boundary or "periodic", size or pattern.extent
    match = re.fullmatch(_GRID, topology.upper())
    if not match:
        raise pk.InputError(
            f"{name}: the grid ':{topology[:40]}' is not a plain, finite torus or walled rectangle"
        )
    shape = int(match[3] or match[2]), int(match[2])
    if size not in (None, shape):
        raise pk.InputError(
            f"{name}: the grid is {shape[1]} × {shape[0]}, which --size contradicts"
        )
    return boundary or _BOUNDARIES[match[1]], shape


def in_one_frame(
    crops: Sequence[Placed], check_size: Callable[[int], None]
) -> tuple[list[pk.Array], pk.Array | None, pk.Array]:
    """Return snapshots on the plane as grids of one shape, their leeway, and the frame's corner."""
    filled = [crop for crop in crops if crop.grid.size]
    is_placed = len(filled) < 2 or all(crop.corner for crop in filled)
    if is_placed:
        corners = [np.array(crop.corner or (0, 0), object) for crop in filled] or [np.zeros(2, int)]
        origin = np.min(corners, axis=0)
        ends = [corner + crop.grid.shape for corner, crop in zip(corners, filled, strict=False)]
        shape = np.max([origin + 1, *ends], axis=0) - origin
        places = [np.array(crop.corner or origin, object) - origin for crop in crops]
    else:
        shape = np.max([crop.grid.shape for crop in crops], axis=0)
        places = [(shape - crop.grid.shape) // 2 for crop in crops]
        origin = np.array(crops[0].corner or (0, 0), object) - places[0]
    _require("the snapshots", "frame that holds them", tuple(shape), check_size)
    pads = [
        np.array([p, shape - crop.grid.shape - p], int)
        for p, crop in zip(places, crops, strict=True)
    ]
    grids = [np.pad(crop.grid, pad.T) for crop, pad in zip(crops, pads, strict=True)]
    leeway = None if is_placed else np.array(pads) * [[-1], [1]]
    if leeway is not None:
        leeway[0] = 0
    is_near = max(map(abs, origin)) < 2**62
    return grids, leeway, np.array(origin if is_near else (0, 0), np.int64)
