"""What the stages share: the clock, the last two seconds of signal, the open beat, and the way out for events.

Inside the analysis, sample numbers are kept small: the pipeline now and then moves the origin, and each stage's
`rebase` moves the ones that it holds. So they compare and subtract plainly, and wrap only in `emit`.
"""

from array import array

from micropython import const

_TYPE_CHECKING = const(0)
if _TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_SAMPLE_MASK = const(0x1FFFFFFF)
_LONG_AGO = const(-(1 << 24))
_FORGOTTEN = const(1 << 23)  # a beat this many samples back is as good as none


def zeros(code: str, count: int) -> array:
    """`code` is "h" or "i"."""
    return array(code, bytes(count * (2 if code == "h" else 4)))


def within(value: int, low: int, high: int) -> int:
    return low if value < low or high < low else high if value > high else value


def rebased(sample: int, shift: int) -> int:
    return max(sample - shift, _LONG_AGO)


class Beat:
    """The beat that waits for its class. Lengths are in samples, and 0 where unknown."""

    def __init__(self) -> None:
        self.open = self.has_p = False
        self.sample = self.rr = self.next_rr = self.wide = self.score = self.label = self.origin = self.timing = 0
        # How the P zone differs from the last beat's and from the usual one, and how well the usual one holds.
        self.p_change = self.p_unusual = self.p_steady = 0


class Signals:
    def __init__(self, tables: Any, sink: Callable[[int, int, int, int, int, int], None], start: int) -> None:
        self.fs, self.frame, ring, _, self.pace = tables.INPUT
        self.mask = ring - 1
        self.sink = sink
        self.epoch = start & _SAMPLE_MASK
        self.now = 0  # samples taken in, the newest frame included
        self.end = -1  # once the stream has ended, its length
        self.gap_end = self.last_beat = _LONG_AGO  # gap_end: of the last frame that lacked a sample
        self.mean_rr = 100 * self.pace
        self.readable = True
        self.fibrillating = False
        self.level = self.height = 0  # the typical QRS, in the band-passed and in the smoothed signal
        self.quiet = 0  # U, the half-width of the quiet band
        self.raw = zeros("h", self.frame)
        self.ecg = zeros("h", ring)  # less the isoline and the mains; sample t is at t & mask
        self.smooth = zeros("h", ring)  # in step with ecg, so it ends half the smoothing length before now

    def chained(self) -> bool:
        """Whether the signal runs unbroken from the last beat to now."""
        return self.gap_end <= self.last_beat and self.now - self.last_beat < _FORGOTTEN

    def emit(self, kind: int, sample: int, a: int, b: int = 0, c: int = 0, d: int = 0) -> None:
        self.sink(kind, (sample + self.epoch) & _SAMPLE_MASK, a, b, c, d)

    def rebase(self, shift: int) -> None:
        self.epoch = (self.epoch + shift) & _SAMPLE_MASK
        self.now -= shift
        self.gap_end = rebased(self.gap_end, shift)
        self.last_beat = rebased(self.last_beat, shift)
