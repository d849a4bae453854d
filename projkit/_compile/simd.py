"""Teach numba three types, so that code for one instance runs on 32 at once.

*Lanes* hold one number for each of 32 instances, as an LLVM vector. A *mask* holds the outcome
of comparing lanes. A *tile* points to rows of lanes in memory, one row for each slot. LLVM maps the
vectors to whatever registers the processor has, so nothing rests on its auto-vectoriser.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 32

Lanes: TypeAlias = Any
"""One number for each instance of a tile. Supports ``+ - * /``, ``abs`` and comparisons."""

Mask: TypeAlias = Any
"""One truth value for each instance of a tile. Supports ``& | ^ ~``."""

Tile: TypeAlias = Any
"""Rows of lanes. ``tile[slot]`` reads or writes one, and ``len(tile)`` counts them."""

_INDEX = ir.IntType(64)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


class MaskType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Mask")


class TileType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Tile({dtype})")


def _scalar(dtype: Any) -> Any:
    return ir.FloatType() if dtype == types.float32 else ir.DoubleType()


def _vector(dtype: Any) -> Any:
    return ir.VectorType(_scalar(dtype), WIDTH)


def _model(kind: type, layout: Callable[[Any], Any]) -> None:
    register_model(kind)(lambda manager, own: models.PrimitiveModel(manager, own, layout(own)))


_model(LanesType, lambda own: _vector(own.dtype))
_model(MaskType, lambda own: _BITS)
_model(TileType, lambda own: ir.LiteralStructType([_scalar(own.dtype).as_pointer(), _INDEX]))


def _lanes_among(*kinds: Any) -> LanesType | None:
    """The type of the lanes among ``kinds``, if all the rest are numbers."""
    found = {kind for kind in kinds if not isinstance(kind, types.Number)}
    only = found.pop() if len(found) == 1 else None
    return only if isinstance(only, LanesType) else None


def _broadcast(context: Any, builder: Any, value: Any, kind: Any, dtype: Any) -> Any:
    if isinstance(kind, LanesType):
        return value
    blank = ir.Constant(_vector(dtype), None)
    number = context.cast(builder, value, kind, dtype)
    first = builder.insert_element(blank, number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _address(builder: Any, pointer: Any, offset: Any) -> Any:
    vector = ir.VectorType(pointer.type.pointee, WIDTH)
    return builder.bitcast(builder.gep(pointer, [offset]), vector.as_pointer())


def _row(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    row = context.cast(builder, args[1], signature.args[1], types.int64)
    return _address(builder, builder.extract_value(args[0], 0), builder.mul(row, _INDEX(WIDTH)))


def _tile(context: Any, builder: Any, kind: Any, pointer: Any, rows: Any) -> Any:
    value = context.get_value_type(kind)(ir.Undefined)
    return builder.insert_value(builder.insert_value(value, pointer, 0), rows, 1)


def _define(function: Any, typer: Callable[..., Any], emit: Any, *forms: tuple[Any, ...]) -> None:
    type_callable(function)(lambda context: typer)
    for form in forms:
        lower_builtin(function, *form)(emit)


def _binary(functions: list[Any], emit: Callable[..., Any], *, compares: bool = False) -> None:
    def typer(left: Any, right: Any) -> Any:
        lanes = _lanes_among(left, right)
        return MaskType() if compares and lanes is not None else lanes

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        dtype = next(kind.dtype for kind in signature.args if isinstance(kind, LanesType))
        pairs = zip(args, signature.args, strict=True)
        return emit(builder, *(_broadcast(context, builder, *pair, dtype) for pair in pairs))

    forms = (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)
    for function in functions:
        _define(function, typer, lower, *forms)


def _unary(function: Any, kind: type, emit: Callable[[Any, Any], Any]) -> None:
    _define(
        function,
        lambda value: value if isinstance(value, kind) else None,
        lambda context, builder, signature, args: emit(builder, args[0]),
        (kind,),
    )


def _llvm(name: str) -> Callable[[Any, Any], Any]:
    def emit(builder: Any, value: Any) -> Any:
        full = f"llvm.{name}.v{WIDTH}{value.type.element.intrinsic_name}"
        shape = ir.FunctionType(value.type, [value.type])
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, full), [value])

    return emit


def minimum(a: Lanes, b: Lanes) -> Lanes:
    """The smaller of ``a`` and ``b`` in each lane. One of them may be a number."""
    raise TypeError("minimum works only inside a compiled kernel")


def maximum(a: Lanes, b: Lanes) -> Lanes:
    """The larger of ``a`` and ``b`` in each lane. One of them may be a number."""
    raise TypeError("maximum works only inside a compiled kernel")


def sqrt(a: Lanes) -> Lanes:
    """The square root in each lane."""
    raise TypeError("sqrt works only inside a compiled kernel")


def _register_arithmetic() -> None:
    for name, code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        # "contract" allows fused multiply-adds, and none of fast-math's other liberties.
        _binary(
            [getattr(operator, name), getattr(operator, f"i{name}")],
            lambda builder, a, b, code=code: getattr(builder, code)(a, b, flags=["contract"]),
        )
    signs = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
    for name, sign in signs.items():
        _binary(
            [getattr(operator, name)],
            lambda builder, a, b, sign=sign: builder.fcmp_ordered(sign, a, b),
            compares=True,
        )
    _binary([minimum], lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
    _binary([maximum], lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
    _unary(operator.neg, LanesType, lambda builder, a: builder.fneg(a))
    _unary(abs, LanesType, _llvm("fabs"))
    _unary(sqrt, LanesType, _llvm("sqrt"))


def _register_logic() -> None:
    for name in ("and_", "or_", "xor"):
        for function in (getattr(operator, name), getattr(operator, "i" + name.rstrip("_"))):
            _define(
                function,
                lambda a, b: a if a == b == MaskType() else None,
                lambda context, builder, signature, args, name=name: getattr(builder, name)(*args),
                (MaskType, MaskType),
            )
    _unary(operator.invert, MaskType, lambda builder, a: builder.xor(a, _BITS([1] * WIDTH)))


def _register_tiles() -> None:
    def is_row(tile: Any, row: Any) -> bool:
        return isinstance(tile, TileType) and isinstance(row, types.Integer)

    def read(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row(context, builder, signature, args), align=4)

    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        tile, _, kind = signature.args
        if isinstance(kind, MaskType):
            one, zero = (_vector(tile.dtype)([bit] * WIDTH) for bit in (1.0, 0.0))
            value = builder.select(args[2], one, zero)
        else:
            value = _broadcast(context, builder, args[2], kind, tile.dtype)
        builder.store(value, _row(context, builder, signature, args), align=4)
        return context.get_dummy_value()

    def writable(tile: Any, row: Any, value: Any) -> Any:
        fits = is_row(tile, row) and (
            value == MaskType() or _lanes_among(LanesType(tile.dtype), value)
        )
        return types.none if fits else None

    _define(
        operator.getitem,
        lambda tile, row: LanesType(tile.dtype) if is_row(tile, row) else None,
        read,
        (TileType, types.Integer),
    )
    _define(operator.setitem, writable, write, (TileType, types.Integer, types.Any))
    _define(
        len,
        lambda tile: types.int64 if isinstance(tile, TileType) else None,
        lambda context, builder, signature, args: builder.extract_value(args[0], 1),
        (TileType,),
    )


_register_arithmetic()
_register_logic()
_register_tiles()


def _primitive(definition: Callable[..., Any]) -> Callable[..., Any]:
    function: Callable[..., Any] = intrinsic(prefer_literal=True)(definition)
    return function


@_primitive
def where(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    """``a`` in the lanes where ``mask`` holds, and ``b`` elsewhere. One of them may be a number."""
    lanes = _lanes_among(a, b)
    if lanes is None or mask != MaskType():
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args[1:], signature.args[1:], strict=True)
        return builder.select(
            args[0], *(_broadcast(context, builder, *p, lanes.dtype) for p in pairs)
        )

    return lanes(mask, a, b), emit


@_primitive
def full(typing: Any, like: Any, value: Any) -> Any:
    """Lanes that all hold ``value``, in the precision of the tile ``like``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _broadcast(context, builder, args[1], signature.args[1], like.dtype)

    return LanesType(like.dtype)(like, value), emit


@_primitive
def scratch(typing: Any, like: Any, rows: Any) -> Any:
    """A tile of working space on the stack. ``rows`` must be a literal or a closed-over int."""
    if not isinstance(rows, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        space = cgutils.alloca_once(builder, _vector(like.dtype), max(rows.literal_value, 1))
        pointer = builder.bitcast(space, _scalar(like.dtype).as_pointer())
        return _tile(context, builder, like, pointer, _INDEX(rows.literal_value))

    return like(like, rows), emit


def _data(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.CPointer):
        return value
    return context.make_array(kind)(context, builder, value).data


@_primitive
def tile_at(typing: Any, array: Any, row: Any, rows: Any) -> Any:
    """The tile of ``rows`` rows that starts at row ``row`` of a flat array or a pointer."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        offset = builder.mul(args[1], _INDEX(WIDTH))
        pointer = builder.gep(_data(context, builder, array, args[0]), [offset])
        return _tile(context, builder, signature.return_type, pointer, args[2])

    return TileType(array.dtype)(array, types.int64, types.int64), emit


@_primitive
def pointer(typing: Any, tile: Any) -> Any:
    """The tile's numbers one by one: lane ``i`` of row ``r`` is at ``r * WIDTH + i``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_value(args[0], 0)

    return types.CPointer(tile.dtype)(tile), emit


@_primitive
def load(typing: Any, array: Any, offset: Any) -> Any:
    """The lanes that start at any offset in a flat array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = _data(context, builder, array, args[0])
        return builder.load(_address(builder, data, args[1]), align=4)

    return LanesType(array.dtype)(array, types.int64), emit


@_primitive
def mask_from(typing: Any, bits: Any) -> Any:
    """The mask whose lane ``i`` is bit ``i`` of a whole number."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], _BITS)

    return MaskType()(types.uint32), emit


@_primitive
def total(typing: Any, lanes: Any) -> Any:
    """The sum of the lanes, taken pairwise."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (value,) = args
        while (half := value.type.count // 2) > 0:
            order = ir.VectorType(ir.IntType(32), half)
            low = builder.shuffle_vector(value, value, order(list(range(half))))
            high = builder.shuffle_vector(value, value, order(list(range(half, 2 * half))))
            value = builder.fadd(low, high)
        return builder.extract_element(value, ir.IntType(32)(0))

    return lanes.dtype(lanes), emit


@_primitive
def call_kernel(typing: Any, address: Any, x: Any, weights: Any, out: Any, constants: Any) -> Any:
    """Call the compiled kernel at ``address`` on tiles, with the address of its constants."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = [builder.extract_value(tile, 0) for tile in args[1:4]]
        values += [builder.inttoptr(args[4], values[0].type), builder.extract_value(args[1], 1)]
        shape = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(args[0], shape.as_pointer()), values)
        return context.get_dummy_value()

    return types.none(types.int64, x, weights, out, types.int64), emit
