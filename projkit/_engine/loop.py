"""The compiled loop.

Let y be the point that is projected on A, and p its projection. Every linear iterator comes to

    u  = keep·y + move·p                      for each replica
    v′ = average(back·y + out·p) + echo·v     for each variable
    y′ = u + (new·v′ + old·v)                 for each replica, from its variable

where v is the concur estimate. Only u is stored. The last line is done as the kernel reads y′, and
the first two as it writes p, so an iteration makes one pass over the state.
"""

from typing import Any

import attrs
import numpy as np

from projkit._compile.bundle import Bundle
from projkit._compile.cache import compiled, inline, internal
from projkit._compile.memory import call, load, pack, pointer, rows_of, total, unpack
from projkit._compile.simd import WIDTH, anywhere, full, maximum, where
from projkit._constraint import PINNED
from projkit._engine import base
from projkit._engine.runs import collect
from projkit._engine.team import Member, together
from projkit._engine.tiling import Layout
from projkit._types import Array

CONTROL = np.dtype(
    [(name, np.float64) for name in ("echo", "new", "old", "adapt", "tolerance", "gap")]
    + [(name, np.int64) for name in ("swapped", "instances", "credit", "price", "allowance")]
    + [(name, np.int64) for name in ("age", "until", "due")]
)
KERNEL = np.dtype([("address", np.int64), ("constants", np.int64)])

stride = internal(base.stride)


@attrs.frozen(slots=False, eq=False)
class Work(Bundle):
    """The arrays that a search changes. Those that runs read have a row of padding at each end.

    Each thread has its own ``linked`` and ``latest``, which it uses again for band after band.
    """

    control: Array
    kernels: Array  # for each constraint: its kernel's address, and where its constants begin
    constants: Array
    formula: Array  # keep, move, back and out; then the same with keep = 0 and move = 1
    state: Array  # u
    latest: Array  # p for one tile, in an iteration that is observed
    bits: Array  # p for each row that is all 0s and 1s, and -1 for any other
    nearest: Array  # p for those other rows
    metric: Array
    gather_factors: Array
    scatter_factors: Array
    emphasis: Array  # each instance's adaptive weight, or 0 in a lane that only fills its tile
    residual: Array  # each instance's squared gap
    tally: Array  # the squared gap of each slot of each segment, by lane
    linked: Array  # a value for each link of a band, from its variables
    sums: Array  # a sum for each link, then a total for each uniform one (padded)
    estimate: Array  # v (padded)
    previous: Array  # v one iteration ago (padded)
    shift: Array  # new·v′ + old·v, then the known values (padded)
    inverse: Array  # 1 / the weight of the replicas of each variable, or 0 if it is known
    key: Array  # positions of the variables that decide the answer
    seen: Array  # hashes of their rounded values, for the candidates already tried


@inline
def is_observed(age: int) -> bool:
    return age & (stride(age) - 1) == 0


@inline
def on_b(work: Work) -> Array:
    """The last iteration's estimate on set B. A swapped scheme has already made its next one."""
    return work.previous if work.control[0].swapped else work.estimate


@internal
def open_links(layout: Layout, work: Work, index: int, values: Array) -> None:
    """Fill a band's links from the variables' ``values``, and clear their sums."""
    band, after = layout.bands[index], layout.bands[index + 1]
    linked, sums = rows_of(work.linked, 0), rows_of(work.sums, 1 + band.link)
    uniform, count = pointer(layout.uniform, band.uniform), after.uniform - band.uniform
    for link in range(count):
        linked[link], sums[link] = pointer(values, WIDTH)[uniform[link]], 0
    run = layout.gather_starts[band.link - band.uniform]
    for link in range(count, after.link - band.link):
        linked[link], run = collect(layout.gather, run, work.gather_factors, values)
        sums[link] = 0


@inline
def close_links(layout: Layout, work: Work, index: int) -> None:
    """Add up the lanes of a band's uniform links."""
    band, after = layout.bands[index], layout.bands[index + 1]
    sums = rows_of(work.sums, 1 + band.link)
    totals = pointer(work.sums, (1 + layout.bands[-1].link) * WIDTH + band.uniform)
    for i in range(after.uniform - band.uniform):
        totals[i] = total(sums[i])


@inline
def project(layout: Layout, work: Work, segment: Any, tile: int, observed: bool) -> None:
    """Run the kernel on a segment, or else, if it is observed, on one of its tiles."""
    kernel, row = work.kernels[segment.block], segment.row + tile * segment.slots
    state = pointer(work.state, row * WIDTH)
    arguments = (
        1 if observed else segment.tiles,
        segment.slots,
        pointer(layout.links, row),
        pointer(layout.metric_rows, segment.tile + tile),
        state,
        pointer(work.latest, 0) if observed else state,
        pointer(work.linked, 0),
        pointer(work.sums, (1 + segment.link) * WIDTH),
        pointer(work.metric, 0),
        pointer(work.emphasis, (segment.tile + tile) * WIDTH),
        pointer(work.formula, 4 * observed),
        pointer(work.constants, kernel.constants),
    )
    call(kernel.address, arguments)


@internal
def project_observed(layout: Layout, work: Work, segment: Any) -> None:
    """Have the kernel return p, then make the move, and keep p.

    Bits are kept as bits. A second array as large as the state would push that out of the cache.
    """
    state, nearest = rows_of(work.state, 0), rows_of(work.nearest, 0)
    latest, keep, move = rows_of(work.latest, 0), work.formula[0], work.formula[1]
    for t in range(segment.tiles):
        project(layout, work, segment, t, True)
        for s in range(segment.slots):
            row = segment.row + t * segment.slots + s
            y, p = state[row] + load(work.linked, layout.links[row]), latest[s]
            state[row] = keep * y + move * p
            if anywhere(~((p == 0) | (p == 1))):
                work.bits[row], nearest[row] = -1, p
            else:
                work.bits[row] = pack(p == 1)


@internal
def sweep(layout: Layout, work: Work, age: int, index: int) -> None:
    """Project a band on A, move its replicas, and post the reflections."""
    state, metric = rows_of(work.state, 0), rows_of(work.metric, 0)
    band, after = layout.bands[index], layout.bands[index + 1]
    open_links(layout, work, index, work.shift)
    for segment in layout.segments[band.segment : after.segment]:
        if is_observed(age):
            project_observed(layout, work, segment)
        else:
            project(layout, work, segment, 0, False)
    for held in layout.held[band.held : after.held]:
        state[held.row] = where(metric[held.weights] < PINNED, state[held.row], 0)
    close_links(layout, work, index)


@internal
def concur(layout: Layout, work: Work, age: int, index: int) -> None:
    """Average the links' sums into a band's share of the variables."""
    control = work.control[0]
    echo, new, old = control.echo, control.new, control.old
    estimate, previous = rows_of(work.estimate, 1), rows_of(work.previous, 1)
    shift, inverse = rows_of(work.shift, 1), rows_of(work.inverse, 0)
    first, last = layout.bands[index].variables, layout.bands[index + 1].variables
    run = layout.scatter_starts[first]
    for row in range(first, last):
        before, share = estimate[row], inverse[row]
        posted, run = collect(layout.scatter, run, work.scatter_factors, work.sums)
        after = where(share > 0, posted * share + echo * before, before)
        previous[row], estimate[row] = before, after
        shift[row] = new * after + old * before


@internal
def measure(layout: Layout, work: Work, age: int, index: int) -> None:
    """After an observed iteration, find the squared gap of each instance and slot of a band."""
    emphasis, residuals = rows_of(work.emphasis, 0), rows_of(work.residual, 0)
    open_links(layout, work, index, on_b(work))
    band, after = layout.bands[index], layout.bands[index + 1]
    for segment in layout.segments[band.segment : after.segment]:
        tally, slots = rows_of(work.tally, segment.tally), segment.slots
        for s in range(slots):
            tally[s] = 0
        for t in range(segment.tiles):
            tile, row = segment.tile + t, segment.row + t * slots
            nearest, links = rows_of(work.nearest, row), pointer(layout.links, row)
            weights = rows_of(work.metric, layout.metric_rows[tile])
            limit, residual = where(emphasis[tile] > 0, full(tally, PINNED), 0), full(tally, 0)
            for s in range(slots):
                bits = pointer(work.bits, row)[s]
                p = nearest[s] if bits < 0 else where(unpack(bits), full(tally, 1), 0)
                gap = where(weights[s] < limit, load(work.linked, links[s]) - p, 0)
                tally[s] += gap * gap
                residual += weights[s] * gap * gap
            residuals[tile] = residual


@compiled
def weigh(layout: Layout, work: Work) -> None:
    """Add up the weights of each variable's replicas, after they have changed."""
    emphasis = rows_of(work.emphasis, 0)
    for i in range(work.sums.size):
        pointer(work.sums, 0)[i] = 0
    for segment in layout.segments:
        sums = rows_of(work.sums, 1 + segment.link)
        for t in range(segment.tiles):
            links = pointer(layout.links, segment.row + t * segment.slots)
            for s in range(segment.slots):
                sums[links[s] // np.uint32(WIDTH)] += emphasis[segment.tile + t]
    for index in range(layout.bands.size - 1):
        close_links(layout, work, index)
    inverse, run = rows_of(work.inverse, 0), layout.scatter_starts[0]
    for row in range(work.inverse.size // WIDTH):
        mass, run = collect(layout.scatter, run, work.scatter_factors, work.sums)
        inverse[row] = where(mass > 0, 1 / mass, 0)


@inline
def is_new_candidate(work: Work) -> bool:
    """Whether the rounded key has not been tried. Without a key, any estimate counts as new."""
    if work.key.size == 0:
        return True
    code, estimate = np.uint64(0xCBF29CE484222325), on_b(work)
    for position in work.key:
        rounded = np.int64(np.floor(estimate[position + WIDTH] + 0.5))
        code = (code ^ np.uint64(rounded)) * np.uint64(0x9E3779B97F4A7C15)
    place = (code >> np.uint64(40)) % np.uint64(work.seen.size)
    is_new: bool = work.seen[place] != code
    work.seen[place] = code
    return is_new


@inline
def merits_check(work: Work, age: int) -> bool:
    """Whether the gap has closed, or there is a new candidate and the time to try it."""
    control = work.control[0]
    if not control.tolerance <= control.gap < np.inf:
        return True
    # Iterations earn credit and checks spend it, which bounds the share of time that checks take.
    control.credit = min(control.credit + stride(age), control.allowance)
    if control.credit >= control.price and is_new_candidate(work):
        control.credit -= control.price
        return True
    return False


@internal
def judge(layout: Layout, work: Work, age: int, _: int) -> None:
    """Find the gap, adapt the weights, and end the loop here if a check is due."""
    control = work.control[0]
    emphasis, residuals = rows_of(work.emphasis, 0), rows_of(work.residual, 0)
    tiles = work.residual.size // WIDTH
    lanes = full(residuals, 0)
    for t in range(tiles):
        lanes += residuals[t]
    mean = total(lanes) / control.instances
    control.gap = np.sqrt(mean)
    if control.adapt > 0 and mean > 0:
        rate = 1 - (1 - control.adapt) ** np.float64(stride(age))
        for t in range(tiles):
            g = emphasis[t]
            adapted = maximum(g + rate * (residuals[t] / mean - g), base.LEAST_EMPHASIS)
            emphasis[t] = where(g > 0, adapted, 0)
        weigh(layout, work)
    if merits_check(work, age):
        control.until, control.due = age, True


@compiled
def observe(layout: Layout, work: Work, member: Member, age: int, done: int) -> int:
    """Look at the iteration that has just been made."""
    done = together(measure, layout.bands.size - 1, layout, work, member, age, done)
    return together(judge, 1, layout, work, member, age, done)


@compiled
def advance(layout: Layout, work: Work, member: Member, observing: bool) -> None:
    """Iterate from ``control.age`` to ``control.until``, which an observation may bring forward."""
    control, bands = work.control[0], layout.bands.size - 1
    age, done = control.age, int(np.int64(0))  # numba would compile again for a literal 0.
    while age < control.until:
        age += 1
        done = together(sweep, bands, layout, work, member, age, done)
        done = together(concur, bands, layout, work, member, age, done)
        if observing and is_observed(age):
            done = observe(layout, work, member, age, done)
