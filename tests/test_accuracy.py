"""A figure that has been reached must not fall. `python -m tools.accuracy DATA --floors` prints both tables anew."""

import pytest

from tools.accuracy import Accuracy

FLOORS = {
    "QRS, MIT-BIH: Se": 99.93,
    "QRS, MIT-BIH: +P": 99.96,
    "QRS, MIT-BIH DS1: Se": 99.89,
    "QRS, MIT-BIH DS1: +P": 99.95,
    "QRS, MIT-BIH DS2: Se": 99.96,
    "QRS, MIT-BIH DS2: +P": 99.96,
    "QRS, MIT-BIH, second signal: Se": 99.33,
    "QRS, MIT-BIH, second signal: +P": 99.52,
    "QRS, MIT-BIH, classic profile: Se": 95.03,
    "QRS, MIT-BIH, classic profile: +P": 91.96,
    "QRS, svdb, 128 Hz: Se": 99.93,
    "QRS, svdb, 128 Hz: +P": 99.97,
    "V beats, MIT-BIH DS1: Se": 97.13,
    "V beats, MIT-BIH DS1: +P": 96.53,
    "V beats, MIT-BIH DS2: Se": 97.43,
    "V beats, MIT-BIH DS2: +P": 96.53,
    "S beats, MIT-BIH DS1: Se": 87.87,
    "S beats, MIT-BIH DS1: +P": 80.55,
    "S beats, MIT-BIH DS2: Se": 74.13,
    "S beats, MIT-BIH DS2: +P": 62.29,
    "S beats, MIT-BIH DS2 less 232: Se": 41.96,
    "S beats, MIT-BIH DS2 less 232: +P": 25.16,
    "V couplets, MIT-BIH DS2: Se": 74.28,
    "V couplets, MIT-BIH DS2: +P": 90.9,
    "V runs of 3 to 5, MIT-BIH DS2: Se": 70.0,
    "V runs of 3 to 5, MIT-BIH DS2: +P": 100.0,
    "AF, seconds, MIT-BIH DS2: Se": 96.06,
    "AF, seconds, MIT-BIH DS2: +P": 88.54,
    "AF, records, handheld, even: Se": 85.0,
    "AF, records, handheld, even: +P": 85.0,
    "VF, seconds, vfdb: Se": 95.5,
    "VF, seconds, vfdb: +P": 94.6,
    "VF, records, MIT-BIH: Se": 100.0,
    "VF, records, MIT-BIH: +P": 100.0,
    "blocked P, MIT-BIH 219: Se": 59.39,
    "blocked P, MIT-BIH 219: +P": 98.75,
    "AV block II, seconds, MIT-BIH 231: Se": 100.0,
    "AV block II, seconds, MIT-BIH 231: +P": 99.07,
    "P peaks, ludb, even: Se": 98.5,
    "P peaks, ludb, even: +P": 95.64,
    "T peaks, ludb, even: Se": 99.72,
    "T peaks, ludb, even: +P": 99.86,
    "TP points, ludb, even: Se": 99.19,
    "TP points, ludb, even: +P": 97.29,
    "alarms, icu: Se": 53.33,
    "alarms, icu: +P": 100.0,
    "QRS, noise of 12 dB in bouts: F1": 100.0,
    "QRS, noise of 6 dB in bouts: F1": 99.67,
    "QRS, noise of 0 dB in bouts: F1": 95.56,
    "QRS, noise of 12 dB throughout: F1": 100.0,
    "QRS, noise of 6 dB throughout: F1": 99.59,
    "QRS, noise of 0 dB throughout: F1": 90.47,
}
CEILINGS = {
    "QRS, MIT-BIH: missed and false": 90,
    "R position, median error": 0,
    "delay of a beat's report, longest": 392,
    "delay after search-back, longest": 1400,
    "mean R-R of the interval filter, median error": 0.3,
    "mean R-R of the interval filter, 95 % within": 11.5,
    "P onset, SD": 12.6,
    "P end, SD": 10.1,
    "QRS onset, SD": 8.3,
    "QRS end, SD": 11.6,
    "T end, SD": 19,
}


@pytest.fixture(scope="module")
def accuracy(data):
    return Accuracy(data)


@pytest.mark.parametrize("figure", FLOORS)
def test_it_has_not_fallen(accuracy, figure):
    assert accuracy.shares()[figure] >= FLOORS[figure]


@pytest.mark.parametrize("figure", CEILINGS)
def test_it_has_not_grown(accuracy, figure):
    assert accuracy.errors()[figure] <= CEILINGS[figure]
