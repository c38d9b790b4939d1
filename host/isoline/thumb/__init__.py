"""Compiles the analysis's viper kernels for ARM's Thumb, into a third of the code that mpy-cross makes of them.

Viper keeps three variables in registers, and calls the interpreter for each argument. These kernels use all eight
registers and read their arguments in place, unchecked. So an `int` must be a small int, never a bool, and a pointer
an array, a bytearray or bytes, never a memoryview. A kernel calls nothing, and gives 0 where viper would give None.
"""

import ast

from isoline.thumb.instructions import assemble
from isoline.thumb.mpy import with_kernels
from isoline.thumb.registers import allocate
from isoline.thumb.statements import lower


def compile_kernel(function: ast.FunctionDef) -> bytes:
    return assemble(*allocate(lower(function)))


def recompile(mpy: bytes, source: str) -> bytes:
    """`mpy` is what mpy-cross made of `source`, whose viper functions are all at its top level."""
    kernels = (node for node in ast.parse(source).body if isinstance(node, ast.FunctionDef) and node.decorator_list)
    return with_kernels(mpy, [compile_kernel(kernel) for kernel in kernels])
