"""The words for the pieces of the fused loop's state, and the tables that say where each is.

One vector register holds a number for each of 8 or 16 instances, its *lanes*. So the instances of a
constraint are taken that many at a time, as a *tile*, and a tile holds one *row* of lanes for each
slot. The state is all the rows, end to end.

A constraint that is projected one instance at a time is laid out *flat* instead. Its replicas fill
the lanes in their own order, and each row is a tile of its own. So a row may hold several instances
or a piece of one, and what is kept for each instance is repeated for each of its replicas. Such a
constraint is cut into *parts* that fit the cache. Any other is one part.

A *band* is a stretch of tiles, small enough for the cache, and is the unit of work for a thread. A
*segment* is one part's share of a band, and so one call of a kernel.

Rows of a band that are wired to the same variables, in the same scale, share a *link*. A row reads
its shift from its link, and adds its votes to it. Only links exchange values with the variables.
That is the slow part, since it follows the wiring; but on a lattice there are far fewer links than
rows, because neighbouring tiles read the same cells. A link whose lanes are all one variable is
*uniform*: its lanes are added up, and go to the variable as one number.

A pinned replica is stored as 0, and is wired to a second copy of the variables, whose shift is the
known value. So it reaches the kernel exactly, whatever the iterator. A row with pins is *held*:
after each sweep, its pinned lanes are set to 0 again.
"""

import attrs
import numpy as np

from projkit._base.types import Array
from projkit._compile.vectors.bundle import Bundle

BAND = np.dtype(
    [
        ("segment", np.int64),
        ("link", np.int64),
        ("uniform", np.int64),
        ("held", np.int64),
        ("variables", np.int64),
    ]
)
"""A band's first segment, link, uniform link, held row, and row of the variables that it averages.

The next band's first ones end them, so the table has one entry more than there are bands.
"""

SEGMENT = np.dtype(
    [
        ("part", np.int64),
        ("instances", np.int64),  # how many lie in it flat, or else 0
        ("length", np.int64),  # the slots of an instance
        ("slots", np.int64),  # the rows of a tile
        ("tiles", np.int64),
        ("tile", np.int64),  # its first tile
        ("within", np.int64),  # the same, counted among its part's
        ("row", np.int64),  # its first row of the state
        ("tally", np.int64),  # its first row of squared gaps, of which it has one for each slot
        ("tally_step", np.int64),  # 0, or else its slots if each tile has such rows of its own
        ("link", np.int64),  # the first link of its band
    ]
)

HELD = np.dtype([("row", np.int64), ("weights", np.int64)])
"""A row with pins, and its row of the metric, which shows the pinned lanes."""


@attrs.frozen(slots=False, eq=False)
class Layout(Bundle):
    """What the loop needs to know about the wiring."""

    bands: Array
    segments: Array
    links: Array  # for each row: the offset of its link among its band's; uniform ones come first
    uniform: Array  # for each uniform link: its variable
    held: Array
    metric_rows: Array  # for each tile: where its weights start; tiles with equal pins share them
    is_known: Array  # for each variable
    gather: Array  # runs from the variables to the other links
    gather_places: Array
    gather_starts: Array
    scatter: Array  # runs from the links' sums, and the uniform ones' totals, to the variables
    scatter_places: Array
    scatter_starts: Array
