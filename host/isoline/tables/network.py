"""Small trained networks with 8-bit weights, as the tables carry them."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from isoline.errors import IsolineError
from isoline.files import COEFFS_DIR

NETWORK_FORMAT = 1
NETWORKS_DIR = COEFFS_DIR / "networks"
# With 16-bit inputs and 8-bit weights, 64 terms stay below 2**28, so no network can overflow its 32-bit sum.
MOST_INPUTS = 64
MOST_UNITS = 32
MOST_LAYERS = 3
LOGIT_ONE = 64  # an output of this size is one unit of log-odds


@dataclass(frozen=True)
class Layer:
    """output = (inputs @ weights >> shift) + biases, saturated to 16 bits, and rectified in all but the last layer."""

    weights: NDArray[np.int64]  # inputs by units, -127 to 127
    biases: NDArray[np.int64]  # 16 bits
    shift: int

    def packed(self) -> bytes:
        """Inputs, units, shift; then for each unit its bias plus 32768, low byte first, and its weights plus 128."""
        biases = self.biases + 32768
        rows = np.column_stack([biases & 255, biases >> 8, self.weights.T + 128])
        return bytes([*self.weights.shape, self.shift, *rows.ravel().tolist()])


Network = tuple[Layer, ...]


def packed(network: Network) -> bytes:
    """The zeros at the end let the last unit's weights be read eight at a time."""
    return b"".join(layer.packed() for layer in network) + bytes(8)


def read_network(name: str) -> Network:
    document = json.loads((NETWORKS_DIR / f"{name}.json").read_text(encoding="utf-8"))
    if document["format"] != NETWORK_FORMAT:
        raise IsolineError(f"the network {name} has format {document['format']}; this isoline reads {NETWORK_FORMAT}")
    return tuple(
        Layer(np.array(layer["weights"]).T, np.array(layer["biases"]), layer["shift"]) for layer in document["layers"]
    )


def network_text(layers: Sequence[Layer]) -> str:
    """The JSON that `read_network` reads, with a unit's weights on each line."""
    parts = []
    for layer in layers:
        rows = ",\n".join(json.dumps(row, separators=(",", ":")) for row in layer.weights.T.tolist())
        parts.append(f'{{"shift": {layer.shift}, "biases": {layer.biases.tolist()}, "weights": [\n{rows}]}}')
    return f'{{"format": {NETWORK_FORMAT}, "layers": [\n' + ",\n".join(parts) + "]}\n"
