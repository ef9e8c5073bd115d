"""SciPy's BLAS and LAPACK, callable from compiled kernels and so without the GIL.

Each routine takes a tuple of its Fortran arguments. They are linked by name, because Numba cannot cache code that
holds a function pointer.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

_ADDRESS = ir.IntType(8).as_pointer()


def _by_reference(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        return builder.bitcast(context.make_array(kind)(context, builder, value).data, _ADDRESS)
    if isinstance(kind, types.Integer) and kind.bitwidth > 8:  # eight bits are a character
        value = context.cast(builder, value, kind, types.int32)
    return builder.bitcast(cgutils.alloca_once_value(builder, value), _ADDRESS)


def _routine(library: str, name: str) -> Any:
    symbol = f"psdash_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    @intrinsic
    def call(typing_context: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
            values = cgutils.unpack_tuple(builder, packed[0])
            addresses = [_by_reference(context, builder, *pair) for pair in zip(arguments, values, strict=True)]
            prototype = ir.FunctionType(ir.VoidType(), [_ADDRESS] * len(addresses))
            builder.call(cgutils.get_or_insert_function(builder.module, prototype, symbol), addresses)
            return context.get_dummy_value()

        return types.void(arguments), generate

    return call


dpotrf = _routine("lapack", "dpotrf")
dlauum = _routine("lapack", "dlauum")
dtrtri = _routine("lapack", "dtrtri")
dgemm = _routine("blas", "dgemm")
dgemv = _routine("blas", "dgemv")
dsyrk = _routine("blas", "dsyrk")
dtrmm = _routine("blas", "dtrmm")
dtrmv = _routine("blas", "dtrmv")
dtrsm = _routine("blas", "dtrsm")
dtrsv = _routine("blas", "dtrsv")
strmm = _routine("blas", "strmm")
strmv = _routine("blas", "strmv")
