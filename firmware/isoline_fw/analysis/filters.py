"""The parametric filter, the peaks of its output, and the excursions of an interval filter."""

from array import array

import micropython
from micropython import const

_FILTER_WINDOW = const(0)
_FILTER_SCALE = const(1)
_FILTER_QUIET = const(2)
_FILTER_ALPHA = const(3)
_FILTER_BETA = const(4)

# Slots of each kernel's state. None is ever negative. A filter's begins with the first three of its table.
_OLDEST = const(3)
_GAIN = const(4)
_QUIET = const(5)
_AGE = const(6)
_NEGATIVE = const(7)
_POSITION = const(8)
_TOTAL = const(9)
_ALPHA_AT = const(40)  # then come bytes: alpha, the window's weights with the newest first, and beta
_WEIGHTS_AT = const(_ALPHA_AT + 128)

_COUNT = const(0)
_HOLD = const(1)
_PREVIOUS = const(2)
_BEST = const(3)
_LEFT = const(4)
_PEAK_HEIGHT = const(5)

_EXCURSIONS_UNIT = const(0)  # Q
_EXCURSIONS_CROWDED = const(1)
_EXCURSIONS_ABOVE = const(2)
_EMPTY = const(3)
_BELOW = const(4)
_CYCLES = const(5)
_LONGEST = const(0xFFFFF)  # the excursion counters wrap here, after half an hour without a cycle


def new_filter(table: tuple) -> array:
    """All in one array, since each one that a kernel is given costs as much as a sample does."""
    beta = table[_FILTER_BETA]
    slots = bytes(array("i", table[:_OLDEST] + (len(beta) - 1,) + (0,) * 6))
    return array("i", slots + table[_FILTER_ALPHA] + bytes(table[_FILTER_WINDOW]) + beta + bytes(3))


def tune(state: array, typical: int, quiet: int) -> None:
    """Set a filter's gain from the typical QRS, and the band outside which a wave begins."""
    state[_GAIN] = min(state[_FILTER_SCALE] // typical, 65535)
    state[_QUIET] = typical * state[_FILTER_QUIET] >> 8 if state[_FILTER_QUIET] else quiet


@micropython.viper
def run_filter(state: ptr32, source: ptr16, output: ptr32, count: int):  # type: ignore[no-untyped-def]
    """y[k] = sum over the window of alpha(|x|) * beta(age).

    16-bit samples in; the gain is Q12; a weight is alpha * beta >> 8, rounded down; their running sum out.
    """
    alpha = ptr8(int(state) + _ALPHA_AT)
    weights = ptr8(int(state) + _WEIGHTS_AT)
    beta = ptr8(int(weights) + state[_FILTER_WINDOW])
    age = state[_AGE]
    position = state[_POSITION]
    total = state[_TOTAL]
    end = int(source) + 2 * count
    while int(source) ^ end:
        size = source[0]
        negative = size >> 15
        if negative:
            size = 0x10000 - size
        if size <= state[_QUIET]:
            age = 0
        elif state[_NEGATIVE] ^ negative:
            state[_NEGATIVE] = negative
            age = 1
        elif age ^ state[_OLDEST]:
            age += 1
        weight = beta[age]
        if weight:
            size = (size * state[_GAIN]) >> 12
            weight = (weight * alpha[127 if size >> 7 else size]) >> 8
        position = (position or state[_FILTER_WINDOW]) - 1
        total += weight - weights[position]
        weights[position] = weight
        output[0] = total
        source = ptr16(int(source) + 2)
        output = ptr32(int(output) + 4)
    state[_AGE] = age
    state[_POSITION] = position
    state[_TOTAL] = total


@micropython.viper
def weight_between(state: ptr32, newest: int, oldest: int) -> int:
    """The sum of the weights from `newest` to `oldest` samples ago (1 is the last), as far as the window goes."""
    weights = ptr8(int(state) + _WEIGHTS_AT)
    total = 0
    while newest <= oldest:
        if uint(newest - 1) < uint(state[_FILTER_WINDOW]):
            at = state[_POSITION] + newest - 1
            total += weights[at if at < state[_FILTER_WINDOW] else at - state[_FILTER_WINDOW]]
        newest += 1
    return total


@micropython.viper
def find_peak(state: ptr32, output: ptr32) -> int:
    """How many samples ago lies a peak that has just gone unbeaten for long enough; 0 if none has."""
    ago = 0
    previous = state[_PREVIOUS]
    end = int(output) + 4 * state[_COUNT]
    while int(output) ^ end:
        y = output[0]
        if y > previous and y > state[_BEST]:
            state[_BEST] = y
            state[_LEFT] = state[_HOLD]
        elif state[_BEST]:
            state[_LEFT] -= 1
            if not state[_LEFT]:
                state[_PEAK_HEIGHT] = state[_BEST]
                state[_BEST] = 0
                ago = state[_HOLD] + ((end - int(output)) >> 2)
        previous = y
        output = ptr32(int(output) + 4)
    state[_PREVIOUS] = previous
    return ago


def new_excursions() -> array:
    return array("i", (0,) * (_CYCLES + 1))


@micropython.viper
def run_excursions(state: ptr32, output: ptr32, count: int) -> int:
    """Add up the finished excursions below 0.5 Q and above 1.5 Q. Samples above 2.5 Q count twice: give how many."""
    unit = state[_EXCURSIONS_UNIT]
    empty = (unit + 1) >> 1
    crowded = (3 * unit) >> 1
    longest = _LONGEST
    burst = 0
    end = int(output) + 4 * count
    while int(output) ^ end:
        y = output[0]
        if y < empty:
            state[_EMPTY] += 1
        elif state[_EMPTY]:
            state[_BELOW] = (state[_BELOW] + state[_EMPTY]) & longest
            state[_EMPTY] = 0
        if y > crowded:
            state[_EXCURSIONS_CROWDED] += 1
            if 2 * y > 5 * unit:
                state[_EXCURSIONS_CROWDED] += 1
                burst += 1
        elif state[_EXCURSIONS_CROWDED]:
            state[_EXCURSIONS_ABOVE] = (state[_EXCURSIONS_ABOVE] + state[_EXCURSIONS_CROWDED]) & longest
            state[_EXCURSIONS_CROWDED] = 0
        output = ptr32(int(output) + 4)
    state[_EMPTY] &= longest
    state[_EXCURSIONS_CROWDED] &= longest
    return burst


def end_cycle(state: array, window: int, cycles: int, unbroken: bool) -> int:
    """Count a cycle. After `cycles` unbroken ones, give their length: q Tw + below - above. Otherwise give 0."""
    state[_CYCLES] += 1
    if unbroken and state[_CYCLES] < cycles:
        return 0
    length = cycles * window + state[_BELOW] - state[_EXCURSIONS_ABOVE] if unbroken else 0
    state[_CYCLES] = state[_BELOW] = state[_EXCURSIONS_ABOVE] = 0
    return max(length, 0)
