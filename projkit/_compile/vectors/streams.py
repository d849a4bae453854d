"""The tiles that a kernel reads and writes, which do the rest of the iteration as it goes.

Reading ``x[slot]`` adds the concur step's shift to the stored state. Writing ``out[slot]`` stores
the next state, and adds the vote to the sum that the concur step averages. So an iteration
visits each replica inside the kernel alone, and neither x nor its projection is ever stored.

If idle slots are to weigh less, the kernel is compiled with a sink that has three more fields. It
multiplies their votes by the idle weight, and adds up the weights of the slots that are *active*.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from projkit._compile.vectors import simd

_INDEX = ir.IntType(64)
_FUSED = ("contract",)
_AHEAD = 1024  # numbers: enough to hide the latency of memory, and few enough to stay in L1

# The fields of a stream, in the order of the tuple that makes one.
_STATE, _SLOTS, _LINKS, _SHIFTS, _TARGET, _SUMS, _OWN_Y, _OWN_P, _VOTE_Y, _VOTE_P = range(10)
_ACTIVE, _WEIGHT, _IDLE = range(10, 13)


class _StreamType(types.Type):  # type: ignore[misc]
    """As for other tiles, one with a ``label`` checks its indices."""

    length_field = _SLOTS
    access: str

    def __init__(self, fields: Any, label: str = "") -> None:
        self.fields, self.dtype, self.label = fields, fields[_STATE].dtype, label
        super().__init__(f"{self.access}Tile({self.dtype}, {len(fields)}){label}")


class SourceType(_StreamType):
    access = "ReadOnly"


class SinkType(_StreamType):
    access = "WriteOnly"

    @property
    def idles(self) -> bool:
        return len(self.fields) > _IDLE


def _maker(kind: type) -> Any:
    simd.lay_out(kind, lambda manager, own: manager.lookup(own.fields).get_value_type())

    def make(typing: Any, fields: Any) -> Any:
        return kind(fields)(fields), lambda context, builder, signature, args: args[0]

    return simd.primitive(make)


source = _maker(SourceType)
"""``source((state, slots, links, shifts))`` is the ``x`` of a kernel."""

sink = _maker(SinkType)
"""``sink((*those, target, sums, own_y, own_p, vote_y, vote_p))`` is its ``out``.

For idle slots, the tuple goes on with ``active``, the instances' ``weight``, and the ``idle`` one.
"""


@simd.primitive
def labelled(typing: Any, tile: Any, label: Any, rows: Any) -> Any:
    """Return the same tile of so many ``rows``. With a ``label``, it checks its indices."""
    if not isinstance(label, types.StringLiteral):
        return None
    made_of = tile.fields if isinstance(tile, _StreamType) else tile.dtype

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.insert_value(args[0], args[2], tile.length_field)

    return type(tile)(made_of, label.literal_value)(tile, label, types.int64), emit


class _Emitter:
    """Writes the code of one operation on a stream."""

    def __init__(self, builder: Any, stream: Any) -> None:
        self.builder, self._stream = builder, stream

    def field(self, index: int) -> Any:
        return self.builder.extract_value(self._stream, index)

    def offsets(self, slot: Any) -> tuple[Any, Any]:
        """Return the offsets of a slot's own row, and of its link."""
        link = self.builder.load(self.builder.gep(self.field(_LINKS), [slot]))
        return self.builder.mul(slot, _INDEX(simd.WIDTH)), self.builder.zext(link, _INDEX)

    def row(self, index: int, offset: Any) -> Any:
        return simd.address(self.builder, self.field(index), offset)

    def point(self, row: Any, link: Any) -> Any:
        rows = self.row(_STATE, row), self.row(_SHIFTS, link)
        return self.builder.fadd(*(self.builder.load(row, align=4) for row in rows))

    def total(self, first: Any, *others: Any) -> Any:
        """Return the sum of some terms, of which a pair stands for its product."""
        total = self.builder.fmul(*first, flags=_FUSED) if isinstance(first, tuple) else first
        for term in others:
            total = self.builder.fadd(total, self.total(term), flags=_FUSED)
        return total

    def finish(self, row: Any, link: Any, moved: list[Any], votes: list[Any]) -> None:
        sums = self.row(_SUMS, link)
        total = self.total(self.builder.load(sums, align=4), *votes)
        self.builder.store(self.total(*moved), self.row(_TARGET, row), align=4)
        self.builder.store(total, sums, align=4)


def _at_slot(context: Any, builder: Any, signature: Any, args: Any) -> tuple[_Emitter, Any, Any]:
    code = _Emitter(builder, args[0])
    return code, *code.offsets(simd.row_index(context, builder, signature, args))


def _prefetch(builder: Any, pointer: Any) -> None:
    """Start to load the memory at ``pointer``. It need not exist."""
    byte, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
    shape = ir.FunctionType(ir.VoidType(), [byte, flag, flag, flag])
    function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
    for_reading, every_level, data = flag(0), flag(3), flag(1)
    builder.call(function, [builder.bitcast(pointer, byte), for_reading, every_level, data])


def _read(*arguments: Any) -> Any:
    code, row, link = _at_slot(*arguments)
    return code.point(row, link)


def _write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Do ``out[slot] = p``. A fourth argument says where it is idle, in place of where p is x."""
    code, row, link = _at_slot(context, builder, signature, args)
    own_y, own_p, vote_y, vote_p = map(code.field, (_OWN_Y, _OWN_P, _VOTE_Y, _VOTE_P))
    y = code.point(row, link)
    p = simd.as_lanes(context, builder, args[2], signature.args[2], signature.args[0].dtype)
    votes: list[Any] = [(vote_y, y), (vote_p, p)]
    if signature.args[0].idles:
        is_idle = args[3] if len(args) > 3 else builder.fcmp_ordered("==", p, y)
        share = builder.select(is_idle, code.field(_IDLE), y.type([1.0] * simd.WIDTH))
        votes = [(share, code.total(*votes))]
        active, weight = (
            code.row(_ACTIVE, link),
            builder.select(is_idle, y.type(None), code.field(_WEIGHT)),
        )
        builder.store(builder.fadd(builder.load(active, align=4), weight), active, align=4)
    code.finish(row, link, [(own_y, y), (own_p, p)], votes)
    # A kernel takes its slots in no simple order, so the processor cannot guess what comes next.
    _prefetch(builder, code.row(_STATE, builder.add(row, _INDEX(_AHEAD))))
    return context.get_dummy_value()


@simd.primitive
def abstain(typing: Any, tile: Any, slot: Any, value: Any, mask: Any) -> Any:
    """``abstain(out, slot, value, mask)`` is ``out[slot] = value``, idle where ``mask`` holds.

    Otherwise a slot is idle if its value is that of ``x[slot]``. See
    :meth:`projkit.Constraint.idle`.
    """
    if isinstance(tile, types.Array | simd.TileType):  # Nobody asks there which slots are idle.

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            store = context.get_function(operator.setitem, types.none(*signature.args[:3]))
            return store(builder, args[:3])

        return types.none(tile, slot, value, mask), emit
    fits = isinstance(tile, SinkType) and isinstance(mask, simd.MaskType)
    return (types.none(tile, slot, value, mask), _write) if fits else None


@simd.primitive
def carry(typing: Any, tile: Any, slot: Any) -> Any:
    """``carry(out, slot)`` does ``out[slot] = x[slot]`` at half the cost, and returns the value."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        code, row, link = _at_slot(context, builder, signature, args)
        own_y, own_p, vote_y, vote_p = map(code.field, (_OWN_Y, _OWN_P, _VOTE_Y, _VOTE_P))
        y = code.point(row, link)
        vote = builder.fadd(vote_y, vote_p)
        vote = builder.fmul(vote, code.field(_IDLE)) if tile.idles else vote
        code.finish(row, link, [(builder.fadd(own_y, own_p), y)], [(vote, y)])
        return y

    return (simd.LanesType(tile.dtype)(tile, slot), emit) if isinstance(tile, SinkType) else None


def _indices(builder: Any, lanes: Any) -> list[Any]:
    whole = builder.fptosi(lanes, ir.VectorType(ir.IntType(32), simd.WIDTH))
    return [builder.extract_element(whole, _INDEX(lane)) for lane in range(simd.WIDTH)]


def _within(builder: Any, index: Any, count: Any) -> Any:
    """Return the index, or 0 if it is not below ``count``, so that even NaN writes in bounds."""
    return builder.select(builder.icmp_unsigned("<", index, count), index, _INDEX(0))


@simd.primitive
def amend(typing: Any, tile: Any, slots: Any, old: Any, new: Any) -> Any:
    """``amend(out, slots, old, new)`` changes one carried slot in each lane from old to new.

    All three are lanes, so each lane has a slot of its own. With :func:`carry`, a projection that
    changes one entry out of many visits the rest only once.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        code, (_, slots, y, p) = _Emitter(builder, args[0]), args
        moved = code.total((code.field(_OWN_Y), y), (code.field(_OWN_P), p))
        change = builder.fmul(code.field(_VOTE_P), builder.fsub(p, y))
        additions = {_SUMS: change}
        if tile.idles:  # It was carried as idle, and now gets the rest of its weight.
            rest = builder.fsub(y.type([1.0] * simd.WIDTH), code.field(_IDLE))
            vote = builder.fmul(builder.fadd(code.field(_VOTE_Y), code.field(_VOTE_P)), y)
            additions = {_SUMS: code.total(change, (rest, vote)), _ACTIVE: code.field(_WEIGHT)}
        for lane, slot in enumerate(_indices(builder, slots)):
            simd.check_row(context, builder, tile, args[0], builder.sext(slot, _INDEX))
            slot = _within(builder, builder.zext(slot, _INDEX), code.field(_SLOTS))
            row, link = (builder.add(offset, _INDEX(lane)) for offset in code.offsets(slot))
            for field, lanes in additions.items():
                total, step = (
                    builder.gep(code.field(field), [link]),
                    builder.extract_element(lanes, _INDEX(lane)),
                )
                builder.store(builder.fadd(builder.load(total), step), total)
            builder.store(
                builder.extract_element(moved, _INDEX(lane)),
                builder.gep(code.field(_TARGET), [row]),
            )
        return context.get_dummy_value()

    fits = isinstance(tile, SinkType) and slots == old == new == simd.LanesType(tile.dtype)
    return (types.none(tile, slots, old, new), emit) if fits else None


simd.define_reading(SourceType, _read)
simd.define_writing(SinkType, _write)
simd.define_length(SourceType)
simd.define_length(SinkType)
