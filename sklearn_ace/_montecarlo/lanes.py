"""A numba type for one number in each of 64 chains, held in vector registers.

LLVM's loop vectoriser keeps running sums in memory. Explicit vectors stay in
registers, and LLVM lowers them to whatever the processor offers. Kernels combine
lanes with +, - and *; `a > b` gives 1 or 0 in each lane.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .._utils.bit_packing import WORD
from .._utils.compile import helper

_CACHE_LINE = 64
SHORT = 16  # lanes for the levels of one variable in one chain
_VECTOR = ir.VectorType(ir.FloatType(), WORD)
_FLAGS = ir.VectorType(ir.IntType(1), WORD)


class _Lanes(types.Type):
    def __init__(self, width: int) -> None:
        super().__init__(f"Lanes({width})")
        self.vector = ir.VectorType(ir.FloatType(), width)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


_lanes, _short = _Lanes(WORD), _Lanes(SHORT)


def _operator(name: Any, emit: Callable[..., Any]) -> None:
    """Teach numba a binary operator; `emit(builder, a, b)` writes its instructions."""
    type_callable(name)(lambda _: lambda a, b: a if a == b and isinstance(a, _Lanes) else None)
    lower_builtin(name, _Lanes, _Lanes)(lambda _, builder, __, args: emit(builder, *args))


def _ones_where(builder: Any, flags: Any) -> Any:
    return builder.select(flags, _VECTOR([1.0] * WORD), _VECTOR(None))


_operator(operator.add, lambda to, a, b: to.fadd(a, b, flags=["contract"]))
_operator(operator.sub, lambda to, a, b: to.fsub(a, b, flags=["contract"]))
_operator(operator.mul, lambda to, a, b: to.fmul(a, b, flags=["contract"]))
_operator(operator.gt, lambda to, a, b: _ones_where(to, to.fcmp_ordered(">", a, b)))


def _row(context: Any, builder: Any, kind: Any, array_type: Any, array: Any, index: Any) -> Any:
    """A pointer to one row of a C-ordered float32 array that is as wide as these lanes."""
    data = context.make_array(array_type)(context, builder, array).data
    return builder.gep(builder.bitcast(data, kind.vector.as_pointer()), [index])


def _loader(kind: Any) -> Callable[..., Any]:
    def _load(_: Any, array: Any, index: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            return builder.load(_row(context, builder, kind, array, *args), align=4)

        return kind(array, types.intp), emit

    return _load


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        builder.store(args[2], _row(context, builder, value, array, *args[:2]), align=4)

    return types.none(array, types.intp, value), emit


def _spread(_: Any, value: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), args[0], ir.IntType(32)(0))
        zeros = ir.VectorType(ir.IntType(32), WORD)(None)
        return builder.shuffle_vector(first, first, zeros)

    return _lanes(types.float32), emit


def _from_word(_: Any, word: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return _ones_where(builder, builder.bitcast(args[0], _FLAGS))

    return _lanes(types.uint64), emit


def _where(_: Any, word: Any, value: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        # x + -0 is x whatever x is, which lets LLVM turn a sum of these into masked additions.
        return builder.select(builder.bitcast(args[0], _FLAGS), args[1], _VECTOR([-0.0] * WORD))

    return _lanes(types.uint64, _lanes), emit


def _total(_: Any, value: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        vector, width = args[0], WORD
        while width := width // 2:
            index = ir.VectorType(ir.IntType(32), width)
            halves = (index(list(range(k, k + width))) for k in (0, width))
            vector = builder.fadd(
                *(builder.shuffle_vector(vector, vector, half) for half in halves)
            )
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float32(_lanes), emit


def _negatives(_: Any, value: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.bitcast(builder.fcmp_ordered("<", args[0], _VECTOR(None)), ir.IntType(WORD))

    return types.uint64(_lanes), emit


load: Any = intrinsic(_loader(_lanes))  # load(array, i): row i
load_short: Any = intrinsic(_loader(_short))  # the same for short lanes, which add and store
store: Any = intrinsic(_store)  # store(array, i, lanes)
spread: Any = intrinsic(_spread)  # spread(x): x in every lane
from_word: Any = intrinsic(_from_word)  # from_word(word): its bits, as 0 and 1
where: Any = intrinsic(_where)  # where(word, lanes): the lanes whose bit is on, 0 elsewhere
total: Any = intrinsic(_total)  # total(lanes): their sum
negatives: Any = intrinsic(_negatives)  # negatives(lanes): a word, on where they are below 0


def aligned_zeros(n: int, width: int = WORD) -> np.ndarray:
    """An (n, width) float32 array whose vector loads never straddle cache lines."""
    buffer = np.zeros(n * width + _CACHE_LINE, np.float32)
    skip = (_CACHE_LINE - np.intp(buffer.ctypes.data) % _CACHE_LINE) // 4
    return buffer[skip : skip + n * width].reshape((n, width))


aligned_rows = helper(aligned_zeros)  # for kernels
