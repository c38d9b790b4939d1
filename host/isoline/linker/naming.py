"""Names that take MicroPython no heap, and that it finds at the first try in a module's table of globals.

Those in known_names.txt are in the RP2 port's flash already, and most in any port's. Another costs some 15 bytes.

The table is searched slot by slot from a name's hash on, and grows only when it is full, so that a search among
ordinary names takes dozens of steps. With another hash than the one here, these names are merely ordinary.
"""

import keyword
import string
from collections.abc import Sequence
from itertools import product
from pathlib import Path

_TABLE_SIZES = (167, 223, 293, 389)  # that it grows through
_HASH_MASKS = (0xFF, 0xFFFF)  # the RP2's and the ESP32's
_KNOWN = Path(__file__).with_name("known_names.txt").read_text(encoding="ascii").split()
_MADE_UP = [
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
    rounds = [*product((_KNOWN, _MADE_UP), (_HASH_MASKS, _HASH_MASKS[:1])), (_MADE_UP, ())]
    for candidates, masks in rounds:
        for name in candidates:
            slots = {(mask, _hash(name, mask) % size) for mask in masks}
            if not slots & taken:
                chosen[name] = None
                taken |= slots
    return list(chosen)[:count]
