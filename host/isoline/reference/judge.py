"""Whether a peak of the R filter is a beat: its surroundings, shape and timing, weighed by a network."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from isoline.reference import shapes, templates
from isoline.reference.network import infer, octaves
from isoline.reference.shapes import BROAD, PEAK, QRS_END, SHARP, SIZE
from isoline.reference.signals import integer

LOOK_AHEAD = 40  # paces of signal that are awaited after a candidate
_ZONES = ((-150, 70), (-80, 35), (-45, 20), (-25, 10), (-15, 6), (9, 6), (15, 10), (25, 10))  # start and paces
_SCALARS = 24
FEATURES = _SCALARS + 2 * len(_ZONES) + QRS_END

STATE = np.dtype(
    [
        *((name, "f8") for name in ("height", "refused", "sharp", "trust", "score", "unevenness", "rr", "older_rr")),
        ("misfit", "f8"),  # how far the last beats were from the templates
        ("row", "f8", templates.ROW),
        ("last_row", "f8", templates.ROW),
        ("features", "f8", FEATURES),
    ]
)


@register_jitable
def describe(s: Any, c: Any, sample: int) -> None:
    shapes.outline_qrs(s, c, s.judge.row, sample)
    s.judge.height = shapes.measure_peak(s, c, s.judge.row, sample)


@register_jitable
def weigh(s: Any, c: Any, sample: int, output: float, wide: float, sign: int, agreement: int) -> int:
    """The candidate's log-odds of being a beat."""
    state, signals, pace, mask = s.judge, s.signals, c.input.pace, c.input.ring - 1
    row, last, f = state.row, state.last_row, state.features
    describe(s, c, sample)
    peak = row[PEAK]
    f[0] = np.floor(4 * output / c.r_filter.window)
    f[1] = octaves(np.floor(16 * wide / c.wide_filter.window)) // 4
    f[2] = peak - octaves(signals.level)
    f[3] = peak - last[PEAK] if last[SIZE] else 0.0
    f[4] = peak - state.refused if state.refused else 512.0
    f[5] = row[SHARP]
    f[6] = row[SHARP] - state.sharp if last[SIZE] else 0.0
    f[7] = row[BROAD]
    shapes.survey(s, signals.ecg, mask, sample - 40 * pace, integer(76), pace, pace)
    f[8] = octaves(s.survey.total) - peak - 1024

    usual = s.templates.rows[s.templates.usual]
    f[9] = shapes.qrs_distance(row, usual) // 8
    f[10] = peak - usual[PEAK] if usual[SIZE] else 0.0
    number = templates.nearest(s, row, integer(2 * templates.MEMBER))
    f[11] = s.templates.error // 8
    f[12] = peak - s.templates.rows[number, PEAK] if number >= 0 else 0.0
    f[13] = shapes.qrs_distance(row, last) // 8

    mean = octaves(float(signals.mean_rr))
    since = min(sample - signals.last_beat, 8 * c.input.fs)
    if signals.last_beat < signals.gap_end <= sample:
        since = min(since, sample - signals.gap_end + signals.mean_rr)  # the gap may have hidden a beat
    elapsed = octaves(float(since))
    f[14] = elapsed - octaves(float(c.input.fs))
    f[15] = 2 * (elapsed - mean)
    f[16] = 2 * (state.rr - mean)
    f[17] = 2 * (state.older_rr - mean)
    f[18] = 4 * state.unevenness
    f[19] = state.trust
    f[20] = state.score
    f[21] = 48 * agreement
    f[22] = octaves(float(s.templates.weights[number])) // 2 - 1536 if number >= 0 else -512.0
    f[23] = min(2 * abs(elapsed - mean - s.templates.rows[number, templates.EARLY]), 512.0) if number >= 0 else 512.0

    slot, reach = _SCALARS, 3 * pace
    for start, count in _ZONES:
        f[slot] = octaves(shapes.survey(s, signals.smooth, mask, sample + start * pace, count, pace, reach)) - peak
        f[slot + 1] = octaves(s.survey.total // count) - peak
        slot += 2
    for point in range(QRS_END):
        f[slot + point] = sign * row[point]

    infer(s, c.beats.judge, f)
    score = integer(s.network.outputs[0])
    if score < c.beats.accept:
        state.refused += (peak - state.refused) // 4 if state.refused else peak
    return score


@register_jitable
def remember(s: Any, rr: int, score: int) -> None:
    """The candidate last described is a beat."""
    state = s.judge
    state.sharp += (state.row[SHARP] - state.sharp) // 8 if state.last_row[SIZE] else state.row[SHARP]
    for slot in range(templates.ROW):
        state.last_row[slot] = state.row[slot]
    state.misfit += (state.features[11] - state.misfit) // 4
    state.score = min(max(score, 0), 384)
    state.trust += (state.score - state.trust) // 4
    if rr:
        state.older_rr, state.rr = state.rr, octaves(float(rr))
        state.unevenness += (min(abs(state.rr - state.older_rr), 128.0) - state.unevenness) // 8
