"""Puts other machine code in the place of the viper functions' in a compiled MicroPython file, format 6."""

import io
from collections.abc import Iterator, Sequence

_HEADER = 4
_VIPER = 2  # of the kinds of code: bytecode, native, viper, assembler
_HAS_CHILDREN = 4
_STR, _BYTES, _TUPLE = 5, 6, 10  # of the kinds of constant; those below the first have no content


def _number(file: io.BytesIO) -> int:
    """Seven bits a byte, the highest first; the top bit says that more follow."""
    value = 0
    while (byte := file.read(1)[0]) & 128:
        value = (value | byte & 127) << 7
    return value | byte


def _spelt(value: int, more: int = 0) -> bytes:
    return (_spelt(value >> 7, 128) if value >> 7 else b"") + bytes([value & 127 | more])


def _skip_constant(file: io.BytesIO) -> None:
    kind = file.read(1)[0]
    if kind == _TUPLE:
        for _ in range(_number(file)):
            _skip_constant(file)
    elif kind >= _STR:
        file.read(_number(file) + (kind <= _BYTES))


def _viper_spans(file: io.BytesIO) -> Iterator[tuple[int, int]]:
    """Of the function at which the file stands, and of those inside it."""
    start, heading = file.tell(), _number(file)
    file.read(heading >> 3)
    if heading & 3 == _VIPER:
        yield start, file.tell()
        _number(file)  # its flags
    elif heading & 3:
        raise NotImplementedError("the module has native code that is not viper's")
    for _ in range(_number(file) if heading & _HAS_CHILDREN else 0):
        yield from _viper_spans(file)


def with_kernels(mpy: bytes, kernels: Sequence[bytes]) -> bytes:
    """`kernels` has the code for each viper function, in the order of the source."""
    file = io.BytesIO(mpy)
    file.seek(_HEADER)
    names, constants = _number(file), _number(file)
    for _ in range(names):
        if not (length := _number(file)) & 1:  # else it is one of MicroPython's own
            file.read((length >> 1) + 1)
    for _ in range(constants):
        _skip_constant(file)
    for (start, end), code in reversed(list(zip(_viper_spans(file), kernels, strict=True))):
        mpy = mpy[:start] + _spelt(len(code) << 3 | _VIPER) + code + mpy[end:]
    return mpy
