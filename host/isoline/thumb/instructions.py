"""The few ARMv6-M instructions that kernels need, over any number of registers, and their encoding."""

import struct
from dataclasses import dataclass
from itertools import accumulate

REGISTERS = 8  # that every instruction can name
CONDITIONS = {"eq": 0, "ne": 1, "hs": 2, "lo": 3, "hi": 8, "ls": 9, "ge": 10, "lt": 11, "gt": 12, "le": 13}
_OPPOSITES = {name: other for name, code in CONDITIONS.items() for other in CONDITIONS if CONDITIONS[other] == code ^ 1}

# The opcode; how far left the target and each source go, or None for one that is the target; and the number.
_FORMS: dict[str, tuple[int, int | None, tuple[int | None, ...], int]] = {
    "lsl#": (0x0000, 0, (3,), 6),
    "lsr#": (0x0800, 0, (3,), 6),
    "asr#": (0x1000, 0, (3,), 6),
    "add": (0x1800, 0, (3, 6), 0),
    "sub": (0x1A00, 0, (3, 6), 0),
    "add#3": (0x1C00, 0, (3,), 6),
    "sub#3": (0x1E00, 0, (3,), 6),
    "mov#": (0x2000, 8, (), 0),
    "cmp#": (0x2800, None, (8,), 0),
    "add#": (0x3000, 8, (None,), 0),
    "sub#": (0x3800, 8, (None,), 0),
    "and": (0x4000, 0, (None, 3), 0),
    "eor": (0x4040, 0, (None, 3), 0),
    "lsl": (0x4080, 0, (None, 3), 0),
    "asr": (0x4100, 0, (None, 3), 0),
    "neg": (0x4240, 0, (3,), 0),
    "cmp": (0x4280, None, (0, 3), 0),
    "orr": (0x4300, 0, (None, 3), 0),
    "mul": (0x4340, 0, (None, 3), 0),
    "mov": (0x4600, 0, (3,), 0),
    "str4": (0x5000, None, (0, 3, 6), 0),
    "str2": (0x5200, None, (0, 3, 6), 0),
    "str1": (0x5400, None, (0, 3, 6), 0),
    "ldr4": (0x5800, 0, (3, 6), 0),
    "ldr2": (0x5A00, 0, (3, 6), 0),
    "ldr1": (0x5C00, 0, (3, 6), 0),
    "ldrsh": (0x5E00, 0, (3, 6), 0),
    "str4#": (0x6000, None, (0, 3), 6),
    "ldr4#": (0x6800, 0, (3,), 6),
    "str1#": (0x7000, None, (0, 3), 6),
    "ldr1#": (0x7800, 0, (3,), 6),
    "str2#": (0x8000, None, (0, 3), 6),
    "ldr2#": (0x8800, 0, (3,), 6),
    "spill": (0x9000, None, (8,), 0),
    "reload": (0x9800, 8, (), 0),
    "sxth": (0xB200, 0, (3,), 0),
    "enter": (0x4618, 0, (), 0),  # the list of arguments comes in r3
    "leave": (0x4600, None, (3,), 0),  # and the result goes in r0
}
_SETS_ZERO = {"lsl#", "lsr#", "asr#", "add", "sub", "add#3", "sub#3", "add#", "sub#", "and", "eor", "orr", "neg"}
_IDLE_MOVES = {_FORMS["mov"][0] | register << 3 | register for register in range(REGISTERS)}  # also `enter` and `leave`
_PUSH, _POP, _GROW_STACK, _SHRINK_STACK = 0xB500, 0xBD00, 0xB080, 0xB000  # the first two with lr and pc
_BRANCH_IF, _BRANCH = 0xD000, 0xE000


@dataclass(frozen=True)
class Instruction:
    """`name` is one of the forms above, a condition or "always" for a jump, or "label". Those two have `number`."""

    name: str
    target: int | None = None
    sources: tuple[int, ...] = ()
    number: int = 0

    @property
    def jumps(self) -> bool:
        return self.name == "always" or self.name in CONDITIONS


def opposite(condition: str) -> str:
    return _OPPOSITES[condition]


def _word(instruction: Instruction) -> int:
    word, target_at, sources_at, number_at = _FORMS[instruction.name]
    fields = [(instruction.target, target_at), *zip(instruction.sources, sources_at, strict=True)]
    return word | instruction.number << number_at | sum(r << at for r, at in fields if r is not None and at is not None)


def _needed(before: Instruction, this: Instruction, after: Instruction) -> bool:
    if this.name == "cmp#" and this.number == 0 and after.name in ("eq", "ne"):
        return not (before.name in _SETS_ZERO and (before.target,) == this.sources)
    if this.name == "reload" and before.name == "spill":
        return (this.target, this.number) != (*before.sources, before.number)
    return this.name not in _FORMS or _word(this) not in _IDLE_MOVES


def _jump(condition: str, distance: int, far: bool) -> list[int]:
    """`distance` is in words, from the jump's first."""
    if far:
        return [_BRANCH_IF | CONDITIONS[opposite(condition)] << 8, *_jump("always", distance - 1, False)]
    if condition == "always":
        return [_BRANCH | (distance - 2) & 0x7FF]
    return [_BRANCH_IF | CONDITIONS[condition] << 8 | (distance - 2) & 0xFF]


def assemble(code: list[Instruction], stack_words: int) -> bytes:
    """A whole function, from code that names real registers and ends with its only `leave`."""
    edge = [Instruction("label")]
    code = [this for before, this, after in zip(edge + code, code, code[1:] + edge) if _needed(before, this, after)]  # noqa: B905
    far: set[int] = set()
    while True:
        sizes = (0 if one.name == "label" else 1 + (at in far) for at, one in enumerate(code))
        places = list(accumulate(sizes, initial=0))
        labels = {one.number: places[at] for at, one in enumerate(code) if one.name == "label"}
        distances = {at: labels[one.number] - places[at] for at, one in enumerate(code) if one.jumps}
        beyond = {at for at, words in distances.items() if code[at].name != "always" and not -126 <= words <= 129}
        if beyond <= far:
            break
        far |= beyond
    if places[-1] > 1024 or stack_words > 127:
        raise NotImplementedError("the kernel is too long for Thumb's jumps, or has too many variables")

    saved = sum({1 << one.target for one in code if one.target is not None}) & 0xF0
    words = [_PUSH | saved] + [_GROW_STACK | stack_words] * (stack_words > 0)
    for at, one in enumerate(code):
        if one.name != "label":
            words += _jump(one.name, distances[at], at in far) if one.jumps else [_word(one)]
    words += [_SHRINK_STACK | stack_words] * (stack_words > 0) + [_POP | saved]
    return struct.pack(f"<{len(words)}H", *words)
