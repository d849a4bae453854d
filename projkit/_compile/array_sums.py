"""Two changes to numba's pipeline, which make sums of flat arrays as quick as they can be.

A step is little else, so each of them about halves its time.
"""

from typing import Any

import numpy as np
from numba import types
from numba.core import compiler, ir, ir_utils, typed_passes
from numba.core.compiler_machinery import FunctionPass, register_pass

from projkit._compile.vectors.memory import pointer

_FLAT = "flat_sum"


@register_pass(mutates_CFG=False, analysis_only=False)
class _WeakNumbers(FunctionPass):  # type: ignore[misc]
    """Give a number the precision of the array that it meets, as NumPy does.

    numba would raise ``0.5 * x`` to double precision, which halves the speed twice over: in the
    sum, and in converting it back. So the function is typed once, to learn which operands are
    numbers.
    """

    _name = "weak_numbers"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        if state.args[1].dtype != types.float32:
            return False
        kinds = typed_passes.type_inference_stage(
            state.typingctx, state.targetctx, state.func_ir, state.args, None, raise_errors=False
        ).typemap
        for block in state.func_ir.blocks.values():
            block.body = [each for old in block.body for each in _weakened(old, kinds, block.scope)]
        state.func_ir._definitions = ir_utils.build_definitions(state.func_ir.blocks)
        return True


def _weakened(statement: Any, kinds: Any, scope: Any) -> list[Any]:
    """Return the statement, with any number that it combines with floats converted."""
    value = getattr(statement, "value", None)
    if not (isinstance(value, ir.Expr) and value.op in ("binop", "inplace_binop")):
        return [statement]
    for side, other in ("lhs", value.rhs), ("rhs", value.lhs):
        number, array = getattr(value, side), kinds.get(other.name)
        is_number = isinstance(kinds.get(number.name), types.Integer | types.Float)
        if is_number and isinstance(array, types.Array) and isinstance(array.dtype, types.Float):
            single, weak = (scope.redefine(name, value.loc) for name in ("$single", "$weak"))
            setattr(value, side, weak)
            return [
                ir.Assign(ir.Global("float32", np.float32, value.loc), single, value.loc),
                ir.Assign(ir.Expr.call(single, [number], (), value.loc), weak, value.loc),
                statement,
            ]
    return [statement]


@register_pass(mutates_CFG=False, analysis_only=False)
class _FlatSums(FunctionPass):  # type: ignore[misc]
    """Compute an expression of flat arrays in a plain loop.

    numba's own loop asks at each entry whether each array is being broadcast. With more than two
    arrays, LLVM gives up on vectorising it.
    """

    _name = "flat_sums"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        state.targetctx.special_ops[_FLAT] = _lower_flat_sum
        for block in state.func_ir.blocks.values():
            for expression in list(block.find_exprs("arrayexpr")):
                kinds = [state.typemap[each.name] for each in expression.list_vars()]
                operands_fit = all(_is_flat(k) or isinstance(k, types.Number) for k in kinds)
                if operands_fit and _is_flat(expression.ty):
                    expression.op = _FLAT
        return True


def _is_flat(kind: Any) -> bool:
    is_array = isinstance(kind, types.Array) and isinstance(kind.dtype, types.Number)
    return is_array and (kind.ndim, kind.layout) == (1, "C")


def _lower_flat_sum(lowerer: Any, expression: Any) -> Any:
    """Write the loop in Python, and compile that. Arrays of unequal sizes are left to numba."""
    names = list(dict.fromkeys(each.name for each in expression.list_vars()))
    kinds = [lowerer.typeof(name) for name in names]
    scope = {"empty": np.empty, "pointer": pointer, "dtype": expression.ty.dtype}

    def text(node: Any, entry: str) -> str:
        if isinstance(node, ir.Var):
            number = names.index(node.name)
            return entry.format(f"v{number}") if _is_flat(kinds[number]) else f"v{number}"
        scope[name := f"c{len(scope)}"] = node.value if isinstance(node, ir.Const) else node[0]
        if isinstance(node, ir.Const):
            return name
        return f"{name}({', '.join(text(operand, entry) for operand in node[1])})"

    sizes = [f"v{number}.size" for number, kind in enumerate(kinds) if _is_flat(kind)]
    source = f"""def flat_sum({", ".join(f"v{number}" for number in range(len(names)))}):
        if not {" == ".join([*sizes, sizes[0]])}:
            return {text(expression.expr, "{}")}.astype(dtype)
        out = empty({sizes[0]}, dtype)
        for i in range(out.size):
            pointer(out, 0)[i] = {text(expression.expr, "pointer({}, 0)[i]")}
        return out"""
    exec(source, scope)
    context, builder, signature = lowerer.context, lowerer.builder, expression.ty(*kinds)
    # numba's cache of such functions would take two that differ only in their scopes for one.
    loop = context.compile_subroutine(builder, scope["flat_sum"], signature, caching=False)
    return context.call_internal(builder, loop.fndesc, signature, [*map(lowerer.loadvar, names)])


class ArrayPipeline(compiler.CompilerBase):  # type: ignore[misc]
    """For a function whose second argument is an array in the precision that is to be kept."""

    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        typing = [each for each, _ in manager.passes].index(typed_passes.NopythonTypeInference)
        manager.passes.insert(typing, (_WeakNumbers, "weak numbers"))
        manager.add_pass_after(_FlatSums, typed_passes.NopythonRewrites)
        manager.finalize()
        return [manager]
