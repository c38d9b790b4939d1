"""Measures of the signal around a sample: how far it stands out, and its outline."""

from array import array

import micropython
from micropython import const

from .network import octaves
from .signals import Signals, zeros

# An outline is a row of slopes over the QRS, then over the T and the P zones, and then some sizes in octaves.
_ROW_QRS_END = const(24)
_ROW_T_END = const(32)
_ROW_P_END = const(44)
_ROW_SIZE = const(44)
_ROW_PEAK = const(45)
_ROW_SHARP = const(46)
_ROW_BROAD = const(47)
_ROW_SPREAD = const(48)

_FOUND_UP = const(0)
_FOUND_DOWN = const(1)
_FOUND_TOTAL = const(2)
_FOUND_UP_AT = const(3)
_FOUND_DOWN_AT = const(4)

found = zeros("i", 5)  # by the last survey: the largest value each way, the magnitudes' sum, and the two places


@micropython.viper
def survey(samples: object, start: int, count: int, stride: int, reach: int) -> int:
    """The largest magnitude of a ring's sample less the mean of its neighbours `reach` away (with 0, of the sample)."""
    ring = ptr16(samples)
    mask = int(len(samples)) - 1  # type: ignore[arg-type]
    result = ptr32(found)
    result[_FOUND_UP_AT] = start
    result[_FOUND_DOWN_AT] = start
    up = 0
    down = 0
    total = 0
    end = start + count * stride if count > 0 else start
    while start ^ end:
        value = ring[start & mask] ^ 0x8000
        if reach:
            value -= ((ring[(start - reach) & mask] ^ 0x8000) + (ring[(start + reach) & mask] ^ 0x8000)) >> 1
        else:
            value -= 0x8000
        if value >> 16:  # it is negative
            value = 0 - value
            if value > down:
                down = value
                result[_FOUND_DOWN_AT] = start
        elif value > up:
            up = value
            result[_FOUND_UP_AT] = start
        total += value
        start += stride
    result[_FOUND_UP] = up
    result[_FOUND_DOWN] = down
    result[_FOUND_TOTAL] = total
    return up if up > down else down


@micropython.viper
def _slopes(row: ptr16, first: int, end: int, samples: object, start: int, stride: int, total: int) -> int:
    """Half the rise over two strides, at every stride, times 4096 / `total`. Gives the rises' summed magnitude."""
    ring = ptr16(samples)
    mask = int(len(samples)) - 1  # type: ignore[arg-type]
    size = 0
    while first < end:
        slope = ((ring[(start + stride) & mask] ^ 0x8000) - (ring[(start - stride) & mask] ^ 0x8000)) >> 1
        size += slope if slope > 0 else 0 - slope
        if total:
            slope = (slope << 12) // total
            if slope > 32767:
                slope = 32767
            elif slope < -32767:
                slope = -32767
            row[first] = slope
        first += 1
        start += stride
    return size


@micropython.viper
def _moment(row: ptr16, centre: int) -> int:
    """The QRS slopes' magnitudes times their distances from `centre`, in sixteenths of a slot."""
    total = 0
    slot = _ROW_QRS_END
    while slot:
        slot -= 1
        term = ((row[slot] ^ 0x8000) - 0x8000) * ((slot << 4) - centre)
        total += term if term > 0 else 0 - term
    return total


@micropython.viper
def distance(one: ptr16, other: ptr16, first: int, end: int) -> int:
    total = 0
    while first < end:
        step = (one[first] ^ 0x8000) - (other[first] ^ 0x8000)
        total += 0 - step if step >> 16 else step
        first += 1
    return total


@micropython.viper
def copy(source: ptr16, start: int, target: ptr16, at: int, count: int, sign: int):  # type: ignore[no-untyped-def]
    """Goes upwards, so it can shift an array down."""
    source = ptr16(int(source) + (start << 1))
    target = ptr16(int(target) + (at << 1))
    end = int(source) + 2 * count
    while int(source) ^ end:
        target[0] = source[0] * sign
        source = ptr16(int(source) + 2)
        target = ptr16(int(target) + 2)


@micropython.viper
def blend(target: ptr16, at: int, source: ptr16, count: int, share: int):  # type: ignore[no-untyped-def]
    """Move the target's values from `at` on one part in `share` towards the source's."""
    target = ptr16(int(target) + (at << 1))
    while count:
        count -= 1
        target[count] += ((source[count] ^ 0x8000) - (target[count] ^ 0x8000) + (share >> 1)) // share


def wipe(target: array, at: int, count: int) -> None:
    """`at` and `count` are in 16-bit words."""
    copy(target, at, target, at, count, 0)


def qrs_distance(one: array, other: array) -> int:
    """From 0 for the same shape to about 8192."""
    return distance(one, other, 0, _ROW_QRS_END)


def outline_qrs(signals: Signals, row: array, sample: int) -> int:
    """Fill in the QRS slopes, whose magnitudes add up to 4096, and the size; give what they were divided by."""
    pace = signals.pace
    sample -= 11 * pace
    total = _slopes(row, 0, _ROW_QRS_END, signals.smooth, sample, pace, 0) + 1
    _slopes(row, 0, _ROW_QRS_END, signals.smooth, sample, pace, total)
    row[_ROW_SIZE] = octaves(total)
    return total


def outline_zones(signals: Signals, row: array, sample: int, total: int) -> None:
    """Fill in the T and P zones, on the QRS's scale, and the spread of the QRS slopes about their middle."""
    pace = signals.pace
    _slopes(row, _ROW_QRS_END, _ROW_T_END, signals.smooth, sample + 15 * pace, 4 * pace, total)
    _slopes(row, _ROW_T_END, _ROW_P_END, signals.smooth, sample - 33 * pace, 2 * pace, total)
    row[_ROW_SPREAD] = octaves(_moment(row, _moment(row, 0) >> 12)) - 17 * 256


def measure_peak(signals: Signals, row: array, sample: int) -> int:
    """Fill in how far the wave stands out at three widths; give its height."""
    pace = signals.pace
    stride = pace >> 1
    sample -= 12 * stride
    row[_ROW_PEAK] = peak = octaves(survey(signals.smooth, sample, 25, stride, 3 * pace))
    row[_ROW_SHARP] = octaves(survey(signals.ecg, sample, 25, stride, pace)) - peak
    height = survey(signals.smooth, sample, 25, stride, 10 * pace)
    row[_ROW_BROAD] = octaves(height) - peak
    return height
