"""Short names that MicroPython finds at the first try in a module's table of globals.

The table is searched slot by slot from a name's hash on, and grows only when it is full, so that a search among
ordinary names takes dozens of steps. With another hash than the one here, these names are merely ordinary.
"""

import keyword
import string
from collections.abc import Sequence
from itertools import product

_TABLE_SIZES = (167, 223, 293, 389)  # that it grows through
_HASH_MASKS = (0xFF, 0xFFFF)  # the RP2's and the ESP32's
_CANDIDATES = [
    name
    for first, second in product(("", *string.ascii_letters), string.ascii_letters)
    if not keyword.iskeyword(name := first + second) and name != "id"
]


def _hash(name: str, mask: int) -> int:
    value = 5381
    for byte in name.encode():
        value = value * 33 ^ byte
    return value & mask or 1


def spread_names(count: int, beside: Sequence[str]) -> list[str]:
    """So many names, with slots of their own as far as can be, in a table that also holds `beside`."""
    size = next(size for size in _TABLE_SIZES if size >= count + len(beside))
    taken = {(mask, _hash(name, mask) % size) for name in beside for mask in _HASH_MASKS}
    chosen: dict[str, None] = {}
    for masks in (_HASH_MASKS, _HASH_MASKS[:1], ()):
        for name in _CANDIDATES:
            slots = {(mask, _hash(name, mask) % size) for mask in masks}
            if not slots & taken:
                chosen[name] = None
                taken |= slots
    return list(chosen)[:count]
