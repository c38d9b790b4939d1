"""Recorded sinus beats put together anew in other rhythms, so that a rhythm is met in many hearts."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfiltfilt

from tools.training.corpus import FS, Example

_P_ZONE = round(0.28 * FS)  # a cycle is cut this long before its R peak
_QRS_ONSET = round(0.055 * FS)
_SHORTEST = round(0.33 * FS)

Floats = NDArray[np.float64]
# Given the count, each cycle's interval from the one before as a share of the usual, and its P wave's gain.
Rhythm = Callable[[np.random.Generator, int], tuple[Floats, Floats]]


def atrial_ectopy(rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
    """Many early beats, alone or in short runs, from one focus or from several."""
    early = rng.random(count) < rng.uniform(0.1, 0.5)
    coupling = rng.uniform(0.55, 0.85) * rng.normal(1, rng.uniform(0.01, 0.1), count)
    sinus = rng.normal(1, rng.uniform(0.01, 0.08), count) * np.where(np.roll(early, 1), rng.uniform(1, 1.3), 1)
    return np.where(early, coupling, sinus), np.where(early, rng.uniform(-1, 1) + rng.normal(0, 0.2, count), 1)


def fibrillation(rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
    return rng.uniform(0.55, 1.1) * rng.lognormal(0, rng.uniform(0.12, 0.28), count), np.zeros(count)


def _levelled(piece: Floats) -> Floats:
    return piece - np.linspace(piece[:5].mean(), piece[-5:].mean(), len(piece))


def retimed(example: Example, rhythm: Rhythm, rng: np.random.Generator) -> Example | None:
    """None if the example has too few normal cycles. An early P wave is added to the T wave that it falls on."""
    beats, normal = example.beats, example.classes == "N"
    chosen = np.flatnonzero(normal[:-2] & normal[1:-1] & normal[2:] & (np.diff(beats)[1:] > 0.6 * FS)) + 1
    chosen = chosen[beats[chosen] > _P_ZONE]
    if len(chosen) < 30:
        return None
    shares, p_gains = rhythm(rng, len(chosen))
    intervals = np.maximum(shares * np.median(np.diff(beats)[chosen]), _SHORTEST)
    times = _P_ZONE + np.cumsum(intervals).astype(np.int64)
    signal = np.zeros(times[-1] + np.diff(beats).max())
    for number, at, p_gain in zip(chosen, times, p_gains, strict=True):
        cycle = _levelled(example.steps[beats[number] - _P_ZONE : beats[number + 1] - _P_ZONE].astype(float))
        cycle[: _P_ZONE - _QRS_ONSET] += (p_gain - 1) * _levelled(cycle[: _P_ZONE - _QRS_ONSET])
        signal[at - _P_ZONE :][: len(cycle)] += cycle
    signal = signal[: times[-1] + FS // 2]
    if rhythm is fibrillation:
        f_waves = sosfiltfilt(butter(2, (4, 9), "bandpass", fs=FS, output="sos"), rng.normal(size=len(signal)))
        signal += f_waves / f_waves.std() * np.abs(signal[times]).mean() * rng.uniform(0.003, 0.04)
    return Example(example.source, np.clip(signal, -32767, 32767).astype(np.int16), times, np.full(len(times), "N"))
