"""A small trained network, and the logarithm in which most of its inputs are given."""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable

from isoline.tables.network import MOST_INPUTS, MOST_UNITS

STATE = np.dtype([("inputs", "f8", MOST_INPUTS), ("outputs", "f8", MOST_UNITS)])
_AT_ONCE = 16  # products in a turn of a vectorised loop


@register_jitable
def octaves(size: float) -> float:
    """256 log2(size + 1), in straight lines between the powers of two."""
    mantissa, exponent = math.frexp(size + 1.0)
    return 256.0 * (exponent - 2) + np.floor(512 * mantissa)


@register_jitable(fastmath={"reassoc", "contract"})  # sums of whole numbers are exact in any order
def infer(s: Any, network: Any, features: Any) -> None:
    """Leave the last layer's values in `s.network.outputs`."""
    inputs, outputs = s.network.inputs, s.network.outputs
    for depth in range(network.depth):
        layer = network.layers[depth]
        for row in range(layer.inputs):
            inputs[row] = outputs[row] if depth else features[row]
        least = 0.0 if depth + 1 < network.depth else -32767.0
        for unit in range(layer.units):
            total = 0.0
            for row in range((layer.inputs + _AT_ONCE - 1) & -_AT_ONCE):  # the weights beyond are zero
                total += inputs[row] * layer.weights[unit, row]
            outputs[unit] = min(max(np.floor(total * layer.scale) + layer.biases[unit], least), 32767.0)
