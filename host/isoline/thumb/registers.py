"""Gives each value one of the eight registers, by colouring a graph, and puts those that do not fit on the stack."""

from collections import Counter, defaultdict
from dataclasses import replace

from isoline.thumb.instructions import REGISTERS, Instruction

Code = list[Instruction]
Clashes = dict[int, set[int]]
_TURNS = 6  # that a loop is taken to make


def _clashes(code: Code) -> Clashes:
    """For each value, those that are still needed where it is written."""
    at_label: dict[int, set[int]] = defaultdict(set)
    clashes: Clashes = defaultdict(set)
    settled = False
    while not settled:
        settled = True
        alive: set[int] = set()
        for one in reversed(code):
            if one.name == "label":
                settled &= alive <= at_label[one.number]
                at_label[one.number] |= alive
            elif one.jumps:
                alive = at_label[one.number] | (set() if one.name == "always" else alive)
            elif one.target is not None:
                alive = alive - {one.target}
                others = alive - set(one.sources) if one.name == "mov" else alive
                clashes[one.target] |= others
                for other in others:
                    clashes[other].add(one.target)
            alive = alive | set(one.sources)
    return clashes


def _weights(code: Code) -> list[int]:
    """How often each instruction is likely to run."""
    labels = {one.number: at for at, one in enumerate(code) if one.name == "label"}
    loops = {labels[one.number]: at for at, one in enumerate(code) if one.jumps and labels[one.number] < at}
    return [_TURNS ** sum(first <= at <= last for first, last in loops.items()) for at in range(len(code))]


def _renamed(code: Code, names: dict[int, int]) -> Code:
    return [
        replace(
            one,
            target=None if one.target is None else names.get(one.target, one.target),
            sources=tuple(names.get(source, source) for source in one.sources),
        )
        for one in code
    ]


def _without_copies(code: Code) -> Code:
    """The two sides of a copy become one value, where they never differ while both are needed."""
    clashes = _clashes(code)
    names = {value: value for value in clashes}
    for _, one in sorted(zip(_weights(code), code, strict=True), key=lambda pair: -pair[0]):
        if one.name == "mov" and one.target is not None:
            kept, dropped = names[one.target], names[one.sources[0]]
            if kept not in {names[other] for other in clashes[dropped]}:
                clashes[kept] |= clashes[dropped]
                names = {value: kept if name == dropped else name for value, name in names.items()}
    return [one for one in _renamed(code, names) if one.name != "mov" or (one.target,) != one.sources]


def _colours(code: Code, pinned: set[int]) -> dict[int, int] | int:
    """A register for each value, or else the value that had best go on the stack."""
    clashes = _clashes(code)
    costs: Counter[int] = Counter()
    for weight, one in zip(_weights(code), code, strict=True):
        for value in (one.target, *one.sources):
            if value is not None:
                costs[value] += weight
    left, order = {value: set(others) for value, others in clashes.items()}, []
    while left:
        easy = [value for value, others in left.items() if len(others) < REGISTERS]
        value = easy[0] if easy else min(left.keys() - pinned, key=lambda one: (costs[one] / len(left[one]) ** 2, one))
        order.append(value)
        for other in left.pop(value):
            left[other].remove(value)
    colours: dict[int, int] = {}
    for value in reversed(order):
        free = set(range(REGISTERS)) - {colours.get(other) for other in clashes[value]}
        if not free:
            return value
        colours[value] = min(free)
    return colours


def _spilt(code: Code, value: int, slot: int, pinned: set[int]) -> Code:
    """Each instruction that names the value gets a short-lived one in its place, which is added to `pinned`."""
    result = []
    for one in code:
        read, written = value in one.sources, value == one.target
        if one.name == "mov" and (read or written):
            result.append(
                Instruction("reload", one.target, (), slot) if read else Instruction("spill", None, one.sources, slot)
            )
        elif read or written:
            pinned.add(brief := -1 - len(pinned))
            result += [Instruction("reload", brief, (), slot)] * read + _renamed([one], {value: brief})
            result += [Instruction("spill", None, (brief,), slot)] * written
        else:
            result.append(one)
    return result


def allocate(code: Code) -> tuple[Code, int]:
    """The code with real registers, and the words of stack that it needs."""
    code, slots = _without_copies(code), 0
    pinned: set[int] = set()
    while isinstance(outcome := _colours(code, pinned), int):
        code = _spilt(code, outcome, slots, pinned)
        slots += 1
    return _renamed(code, outcome), slots
