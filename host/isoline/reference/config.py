"""The tables as one NumPy record, `c.section.entry`, of the same type for every profile so that it compiles once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from isoline.tables import Tables
from isoline.tables.network import MOST_INPUTS, MOST_LAYERS, MOST_UNITS, Network
from isoline.tables.section import CURVE_CAPACITY, Section

_CURVE = np.dtype([("last", "i8"), ("at", "f8", CURVE_CAPACITY)])
_LAYER = np.dtype(
    [
        ("inputs", "i8"),
        ("units", "i8"),
        ("scale", "f8"),
        ("biases", "f8", MOST_UNITS),
        ("weights", "f8", (MOST_UNITS, MOST_INPUTS)),
    ]
)
_NETWORK = np.dtype([("depth", "i8"), ("layers", _LAYER, MOST_LAYERS)])


def _curve(table: bytes) -> NDArray[Any]:
    curve = np.zeros((), _CURVE)
    curve["last"] = len(table) - 1
    curve["at"][: len(table)] = list(table)
    return curve


def _network(layers: Network) -> NDArray[Any]:
    network = np.zeros((), _NETWORK)
    network["depth"] = len(layers)
    for slot, layer in zip(network["layers"], layers, strict=False):
        inputs, units = slot["inputs"], slot["units"] = layer.weights.shape
        slot["scale"] = 2.0**-layer.shift
        slot["biases"][:units] = layer.biases
        slot["weights"][:units, :inputs] = layer.weights.T
    return network


def _record(fields: dict[str, NDArray[Any]]) -> NDArray[Any]:
    record = np.zeros((), [(name, value.dtype, value.shape) for name, value in fields.items()])
    for name, value in fields.items():
        record[name] = value
    return record


def _section(section: Section, rounding: bool) -> NDArray[Any]:
    fields = dict(section.ideal)
    for name, entry in section.entries.items():
        if isinstance(entry, tuple):
            fields[name] = _network(entry)
        elif isinstance(entry, bytes):
            fields[name] = _curve(entry)
        elif name in section.exact:
            fields[name] = np.array(entry if rounding else section.exact[name], "f8")
        else:
            fields[name] = np.array(entry, "i8")
    return _record(fields)


def configure(tables: Tables, rounding: bool) -> NDArray[Any]:
    """Without `rounding` this is the ideal model: exact coefficients, and sigmoids in place of tables."""
    sections = {title: _section(section, rounding) for title, section in tables.sections.items()}
    return _record({"rounding": np.array(rounding, "i8"), **sections}).reshape(1)
