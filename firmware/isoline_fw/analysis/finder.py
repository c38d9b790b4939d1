"""Finds one P or T wave in a stretch between two QRS: the peaks of its parametric filter, judged by a network."""

import micropython
from micropython import const

from .filters import new_filter, run_filter, tune
from .network import infer, octaves
from .shapes import copy, distance, found, survey
from .signals import within, zeros

_TYPE_CHECKING = const(0)
if _TYPE_CHECKING:
    from .waves import Waves

# The sections p_waves and t_waves begin alike.
_P_WAVES_STRIDE = const(0)
_P_WAVES_REACH = const(1)
_P_WAVES_LEAST_OUTPUT = const(2)
_P_WAVES_THRESHOLD = const(3)
_P_WAVES_JUDGE = const(4)
_P_WAVES_FAINT = const(5)
_FILTER_WINDOW = const(0)
_FOUND_UP = const(0)
_FOUND_TOTAL = const(2)
_FOUND_UP_AT = const(3)
_FOUND_DOWN_AT = const(4)

_TRACE = const(64)
_TYPICAL = const(1024)  # the typical QRS, in the trace
_LIMIT = const(2047)
_RECURRING = const(128)  # the trust from which the trace repeats from cycle to cycle, as noise does not
_SURE = const(96)  # log-odds of 1.5, at which even a faint wave is believed
_OUTLINE = const(20)
_HALF_MODEL = const(6)
_MODEL = const(13)


@micropython.viper
def lift(  # type: ignore[no-untyped-def]
    target: ptr16, count: int, samples: object, at: int, stride: int, back: int, ahead: int, gain: int, lo: int, hi: int
):
    """At every stride, a ring's sample less the mean of those `back` before it and `ahead` after it.

    The signal is held level outside `lo`..`hi`. The gain is Q8 and at most 15 bits; the result is rounded down and
    saturated to 12 bits.
    """
    ring = ptr16(samples)
    mask = int(len(samples)) - 1  # type: ignore[arg-type]
    end = int(target) + 2 * count
    while int(target) ^ end:
        t = hi if at > hi else at
        total = (ring[(lo if t < lo else t) & mask] ^ 0x8000) << 1
        t = at - back
        t = hi if t > hi else t
        total -= ring[(lo if t < lo else t) & mask] ^ 0x8000
        t = at + ahead
        t = hi if t > hi else t
        total -= ring[(lo if t < lo else t) & mask] ^ 0x8000
        total = ((total >> 1) * gain) >> 8
        if uint(total + _LIMIT) > uint(2 * _LIMIT):
            total = _LIMIT if total > 0 else -_LIMIT
        target[0] = total
        target = ptr16(int(target) + 2)
        at += stride


@micropython.viper
def _next_peak(output: ptr32, at: int, least: int) -> int:
    while at < _TRACE - 2:
        at += 1
        y = output[at]
        if y >= least and y > output[at - 1] and y >= output[at + 1]:
            return at
    return 0


@micropython.viper
def _learn(trace: ptr16, usual: ptr16, shift: int):  # type: ignore[no-untyped-def]
    i = _TRACE
    while i:
        i -= 1
        residue = (trace[i] ^ 0x8000) - (usual[i] ^ 0x8000)
        trace[i] = residue
        usual[i] += (residue + (1 << shift >> 1)) >> shift


class Finder:
    """`usual` is the running mean of the traces that were tied to a beat, and `size` its largest wave, signed."""

    def __init__(self, waves: "Waves", table: tuple, filter_table: tuple) -> None:
        self.waves = waves
        self.table = table
        self.filter = new_filter(filter_table)
        self.usual = zeros("h", _TRACE)
        self.model = zeros("h", _MODEL)  # the usual wave alone
        self.size = self.strength = self.trust = self.cycles = self.onset = self.sample = self.end = 0

    def find(self, start: int, first: int, last: int, tied: int, best: int) -> bool:
        """Trace from `start`, and take the candidate from `first` to `last` whose log-odds beat `best` by most."""
        waves, c = self.waves, self.table
        signals, trace, f = waves.signals, waves.trace, waves.features
        stride, pace, window = c[_P_WAVES_STRIDE], signals.pace, self.filter[_FILTER_WINDOW]
        gain, lo, hi = waves.gain, max(waves.lo, signals.now - signals.mask), waves.hi
        lift(trace, _TRACE, signals.smooth, start, stride, c[_P_WAVES_REACH], c[_P_WAVES_REACH], gain, lo, hi)
        quiet = signals.quiet * gain >> 8
        tune(self.filter, _TYPICAL, quiet)
        run_filter(self.filter, trace, waves.output, _TRACE)
        first = max((max(first, lo) - start - 1) // stride + 1, _HALF_MODEL)
        last = within((last - start) // stride, _HALF_MODEL + 1, _TRACE - _HALF_MODEL)
        usual_at = self._compare((waves.t_end - start) // stride, last) if tied else 0
        f[32], f[33] = 2 * self.strength * tied, 2 * self.trust
        largest = survey(trace, first, last - first, 1, 0)
        # A ripple, beside the usual wave or the largest here, is not worth the judge's time.
        least = max(min(largest, abs(self.size)) if tied else abs(self.size), largest >> 2) // 3
        faint = c[_P_WAVES_FAINT] if self.trust > _RECURRING else 3 * c[_P_WAVES_FAINT] >> 1
        least, largest = max(least, faint), octaves(largest)
        mean = octaves(found[_FOUND_TOTAL] // max(last - first, 1))

        self.end, peak = 0, first - 1
        while (peak := _next_peak(waves.output, peak, c[_P_WAVES_LEAST_OUTPUT])) and peak - window + 1 < last:
            size = survey(trace, peak - window + 1, window, 1, 0)
            sign = 1 if size == found[_FOUND_UP] else -1
            at = found[_FOUND_UP_AT if sign > 0 else _FOUND_DOWN_AT]
            if not (size > least and first <= at < last):
                continue
            first = at + 1
            t, scale = start + at * stride, octaves(size)
            copy(trace, at - _HALF_MODEL, f, 0, _MODEL, 1)
            f[31] = octaves(distance(f, self.model, 0, _MODEL)) - scale - 512
            outline_gain = sign * min((gain << 9) // size, 32767)
            lift(f, _OUTLINE, signals.smooth, t - 9 * stride, stride, stride, -stride, outline_gain, lo, hi)
            f[20] = 4 * waves.output[peak] // window
            f[21] = scale - 1536
            f[22] = sign * waves.upright
            f[23] = 8 * min((t - lo) // pace, 64)
            f[24] = 12 * min((hi - t) // pace, 44)
            f[25], f[26], f[27] = largest - scale, mean - scale, octaves(quiet) - scale
            f[28] = within(256 * sign * self.usual[at] // size, -512, 512) * tied
            f[29] = within(256 * sign * self.size // size, -768, 768)
            f[30] = 32 * min(abs(at - usual_at), 12) if tied else 512
            f[34] = 16 * min((t - waves.t_end) // pace, 24)
            verdict = infer(c[_P_WAVES_JUDGE], f)
            score = f[20] - c[_P_WAVES_THRESHOLD] if c[_P_WAVES_THRESHOLD] else verdict[0]
            if score > best:
                best = score
                self.onset = max(t - (within(verdict[1], 32, 640) * stride >> 5), lo)
                self.end = min(t + (within(verdict[2], 32, 640) * stride >> 5), hi)
                self.sample = within(t + (verdict[3] * stride >> 5), self.onset, self.end)
        if self.end and best < _SURE:
            return abs(waves.rise(signals.smooth, self.onset, self.sample, self.end)) > (faint << 8) // gain
        return self.end > 0

    def _compare(self, first: int, last: int) -> int:
        """Note how like the usual trace this one is, from about `first` to `last`; give where the usual wave lies."""
        trace, usual = self.waves.trace, self.usual
        first = max(min(first, last - 16), last - 36, _HALF_MODEL)
        survey(trace, first, last - first, 1, 0)
        total = found[_FOUND_TOTAL]
        size = survey(usual, first, last - first, 1, 0)
        total += found[_FOUND_TOTAL]
        at = found[_FOUND_UP_AT if size == found[_FOUND_UP] else _FOUND_DOWN_AT]
        self.size = usual[at]
        copy(usual, at - _HALF_MODEL, self.model, 0, _MODEL, 1)
        self.strength = 256 * (total - distance(trace, usual, first, last)) // (total + 128)
        return at

    def learn(self, ordinary: bool) -> None:
        """Leave in the trace how it differs from the usual one, which follows it if the cycle was `ordinary`."""
        shift = 15
        if ordinary:
            shift = octaves(self.cycles) >> 8  # the first cycles count for more
            self.trust += (self.strength - self.trust) >> max(shift - 1, 0)
            self.cycles = min(self.cycles + 1, 7)
        _learn(self.waves.trace, self.usual, shift)
