"""Twelve numbers that compiled kernels hold in the processor's vector registers, and work on at once.

Numba vectorises plain loops, but does not keep several running sums in registers, which fast linear algebra needs.
Lanes subtract and multiply as arrays do. All is stated for LLVM in general, so each processor gets its own
instructions.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# Four sums of three vectors each, and their operands, just fill the 16 registers of an ordinary x86 processor.
VECTORS, WIDTH = 3, 4
LANES = VECTORS * WIDTH

# What the annotations call them. They exist only in compiled code.
Lanes = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_VECTORS = ir.ArrayType(_VECTOR, VECTORS)
_MAY_FUSE = ["contract"]


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTORS)


def _each_vector(builder: Any, make: Callable[[int], Any]) -> Any:
    return cgutils.pack_array(builder, [make(number) for number in range(VECTORS)])


def _repeated(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _addresses(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The addresses of the vectors that start at matrix[row, column] and run down that column."""
    kind = signature.args[0]
    matrix = context.make_array(kind)(context, builder, arguments[0])
    indices = [context.cast(builder, arguments[i], signature.args[i], types.intp) for i in (1, 2)]
    first = builder.bitcast(cgutils.get_item_pointer(context, builder, kind, matrix, indices), _VECTOR.as_pointer())
    return [builder.gep(first, [ir.IntType(32)(number)]) for number in range(VECTORS)]


@intrinsic
def load(typing_context: Any, matrix: Any, row: Any, column: Any) -> Any:
    """matrix[row : row + LANES, column], for a column-major matrix."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, signature, arguments)
        return _each_vector(builder, lambda number: builder.load(addresses[number], align=8))

    return _LANES(matrix, row, column), generate


@intrinsic
def store(typing_context: Any, matrix: Any, row: Any, column: Any, lanes: Any) -> Any:
    """matrix[row : row + LANES, column] <- lanes, for a column-major matrix."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for number, address in enumerate(_addresses(context, builder, signature, arguments)):
            builder.store(builder.extract_value(arguments[3], number), address, align=8)
        return context.get_dummy_value()

    return types.void(matrix, row, column, lanes), generate


def _define(operation: Callable[..., Any], instruction: Callable[[Any, Any, Any], Any]) -> None:
    """Lets compiled code apply an operation to two sets of lanes, or to lanes and a number."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def operand(position: int, vector: int) -> Any:
            kind, value = signature.args[position], arguments[position]
            if kind == _LANES:
                return builder.extract_value(value, vector)
            return _repeated(builder, context.cast(builder, value, kind, types.float64))

        return _each_vector(builder, lambda vector: instruction(builder, operand(0, vector), operand(1, vector)))

    type_callable(operation)(lambda context: lambda first, second: _LANES if _LANES in (first, second) else None)
    for kinds in ((_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)):
        lower_builtin(operation, *kinds)(generate)


_define(operator.sub, lambda builder, first, second: builder.fsub(first, second, flags=_MAY_FUSE))
_define(operator.mul, lambda builder, first, second: builder.fmul(first, second, flags=_MAY_FUSE))


@intrinsic
def entry(typing_context: Any, matrix: Any, row: Any, column: Any) -> Any:
    """matrix[row, column], without the test for a negative index that would otherwise slow an inner loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.load(cgutils.get_item_pointer(context, builder, signature.args[0], array, arguments[1:]))

    return types.float64(matrix, types.intp, types.intp), generate
