"""Whether a peak of the R filter is a beat: its surroundings, shape and timing, weighed by a network."""

from micropython import const

from .network import infer, octaves
from .shapes import copy, found, measure_peak, outline_qrs, qrs_distance, survey
from .signals import Signals, within, zeros
from .templates import Templates

_TYPE_CHECKING = const(0)
if _TYPE_CHECKING:
    from typing import Any

_BEATS_ACCEPT = const(5)
_BEATS_JUDGE = const(9)
_FILTER_WINDOW = const(0)
_FOUND_TOTAL = const(2)
_ROW_QRS_END = const(24)
_ROW_SIZE = const(44)
_ROW_PEAK = const(45)
_ROW_SHARP = const(46)
_ROW_BROAD = const(47)
_ROW_EARLY = const(50)
_ROW_LENGTH = const(54)

_ZONES = const((-150, 70, -80, 35, -45, 20, -25, 10, -15, 6, 9, 6, 15, 10, 25, 10))  # start and length, in paces
_FIRST_ZONE = const(24)
_FIRST_SLOPE = const(40)


class Judge:
    def __init__(self, tables: Any, signals: Signals, templates: Templates) -> None:
        self.tables = tables
        self.signals = signals
        self.templates = templates
        self.height = self.refused = self.sharp = self.trust = self.score = self.unevenness = 0
        self.misfit = 0  # how far the last beats were from the templates
        self.rr = self.older_rr = octaves(signals.mean_rr)
        self.row = zeros("h", _ROW_LENGTH)
        self.last_row = zeros("h", _ROW_LENGTH)
        self.features = zeros("h", _FIRST_SLOPE + _ROW_QRS_END)

    def describe(self, sample: int) -> None:
        outline_qrs(self.signals, self.row, sample)
        self.height = measure_peak(self.signals, self.row, sample)

    def weigh(self, sample: int, output: int, wide: int, sign: int, agreement: int) -> int:
        """The candidate's log-odds of being a beat."""
        tables, signals, templates = self.tables, self.signals, self.templates
        row, last, f = self.row, self.last_row, self.features
        pace = signals.pace
        self.describe(sample)
        peak = row[_ROW_PEAK]
        f[0] = 4 * output // tables.R_FILTER[_FILTER_WINDOW]
        f[1] = octaves(16 * wide // tables.WIDE_FILTER[_FILTER_WINDOW]) >> 2
        f[2] = peak - octaves(signals.level)
        f[3] = peak - last[_ROW_PEAK] if last[_ROW_SIZE] else 0
        f[4] = peak - self.refused if self.refused else 512
        f[5] = row[_ROW_SHARP]
        f[6] = row[_ROW_SHARP] - self.sharp if last[_ROW_SIZE] else 0
        f[7] = row[_ROW_BROAD]
        survey(signals.ecg, sample - 40 * pace, 76, pace, pace)
        f[8] = octaves(found[_FOUND_TOTAL]) - peak - 1024

        usual = templates.rows[templates.usual]
        f[9] = qrs_distance(row, usual) >> 3
        f[10] = peak - usual[_ROW_PEAK] if usual[_ROW_SIZE] else 0
        number = templates.nearest(row, 256)
        f[11] = templates.error >> 3
        f[13] = qrs_distance(row, last) >> 3

        mean = octaves(signals.mean_rr)
        since = min(sample - signals.last_beat, 8 * signals.fs)
        if signals.last_beat < signals.gap_end <= sample:
            since = min(since, sample - signals.gap_end + signals.mean_rr)  # the gap may have hidden a beat
        since = octaves(since)
        f[14] = since - octaves(signals.fs)
        f[15] = 2 * (since - mean)
        f[16] = 2 * (self.rr - mean)
        f[17] = 2 * (self.older_rr - mean)
        f[18] = 4 * self.unevenness
        f[19] = self.trust
        f[20] = self.score
        f[21] = 48 * agreement
        if number >= 0:
            nearest = templates.rows[number]
            f[12] = peak - nearest[_ROW_PEAK]
            f[22] = (octaves(templates.weights[number]) >> 1) - 1536
            f[23] = min(2 * abs(since - mean - nearest[_ROW_EARLY]), 512)
        else:
            f[12], f[22], f[23] = 0, -512, 512

        for zone in range(0, 16, 2):
            count = _ZONES[zone + 1]
            largest = survey(signals.smooth, sample + _ZONES[zone] * pace, count, pace, 3 * pace)
            f[_FIRST_ZONE + zone] = octaves(largest) - peak
            f[_FIRST_ZONE + 1 + zone] = octaves(found[_FOUND_TOTAL] // count) - peak
        copy(row, 0, f, _FIRST_SLOPE, _ROW_QRS_END, sign)

        score = infer(tables.BEATS[_BEATS_JUDGE], f)[0]
        if score < tables.BEATS[_BEATS_ACCEPT]:
            self.refused += (peak - self.refused) >> 2 if self.refused else peak
        return score

    def remember(self, rr: int, score: int) -> None:
        """The candidate last described is a beat."""
        row = self.row
        self.sharp += (row[_ROW_SHARP] - self.sharp) >> 3 if self.last_row[_ROW_SIZE] else row[_ROW_SHARP]
        copy(row, 0, self.last_row, 0, _ROW_LENGTH, 1)
        self.misfit += (self.features[11] - self.misfit) >> 2
        self.score = within(score, 0, 384)
        self.trust += (self.score - self.trust) >> 2
        if rr:
            self.older_rr, self.rr = self.rr, octaves(rr)
            self.unevenness += (min(abs(self.rr - self.older_rr), 128) - self.unevenness) >> 3
