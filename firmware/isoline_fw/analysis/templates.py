"""The beat shapes learnt from this wearer, and which of them is the usual one."""

from array import array

from micropython import const

from .network import octaves
from .shapes import blend, qrs_distance
from .signals import zeros

_COUNT = const(8)
_MEMBER = const(128)  # the weight that one beat adds; weights fade by one part in this at each beat
_ROW_BROAD = const(47)
_ROW_SPREAD = const(48)
_ROW_EARLY = const(50)
_ROW_LENGTH = const(54)


class Templates:
    def __init__(self) -> None:
        self.rows = [zeros("h", _ROW_LENGTH) for _ in range(_COUNT)]
        self.weights = [0] * _COUNT
        self.usual = self.error = 0

    def nearest(self, row: array, least_weight: int) -> int:
        """The template most like `row`, a heavier one preferred, or -1. Its distance is left in `error`."""
        best = -1
        best_cost = 1 << 20
        self.error = 8192
        for number in range(_COUNT):
            weight = self.weights[number]
            if weight >= least_weight:
                error = qrs_distance(row, self.rows[number])
                cost = error - (weight >> 6)
                if cost < best_cost:
                    best, best_cost, self.error = number, cost, error
        return best

    def learn(self, row: array, number: int) -> int:
        """Blend `row` into a template, or with -1 put it in place of the lightest. Give the template's number."""
        weights = self.weights
        if number < 0:
            number = weights.index(min(weights))
            weights[number] = 0
        blend(self.rows[number], 0, row, _ROW_LENGTH, min(1 + (weights[number] + _MEMBER - 1) // _MEMBER, 8))
        weights[number] += _MEMBER

        best = -1 << 20
        for other in range(_COUNT):
            weight = weights[other]
            if weight:
                weights[other] -= weight // _MEMBER
                row = self.rows[other]
                # The usual beat is common, narrow and not early: in bigeminy the counts alone are a tie.
                merit = octaves(weight) - 2 * (row[_ROW_SPREAD] + row[_ROW_BROAD]) + 4 * min(row[_ROW_EARLY], 0)
                if merit > best:
                    best, self.usual = merit, other
        return number
