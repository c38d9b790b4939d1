"""The half of benchmark_board.py that runs on the emulated board. Each function prints its result as JSON."""

import gc
import json
import sys
from array import array
from time import ticks_diff, ticks_us  # type: ignore[attr-defined]

import micropython
from machine import mem32

from isoline_fw import ROOM_FOR_FRAMES

_BLOCK = 25  # samples: what one pass of the monitor brings
_PIPELINE = "isoline_fw.analysis.pipeline"


kept = {"samples": None, "pipeline": None, "monitor": None, "at": 0}  # type: dict
block = array("h", bytes(2 * _BLOCK))


@micropython.viper
def yardstick(samples: ptr16, count: int, state: ptr32, table: ptr8):  # type: ignore[name-defined,no-untyped-def]  # noqa: ANN201, F821
    """The least that one such filter takes: a biquad, a look-up and a running sum."""
    for i in range(count):
        x = (samples[i] ^ 0x8000) - 0x8000
        y = (state[0] * x + state[1] * state[5] + state[2] * state[6] - state[3] * state[7] - state[4] * state[8]) >> 14
        state[6] = state[5]
        state[5] = x
        state[8] = state[7]
        state[7] = y
        weight = table[y & 255]
        state[9] += weight - state[10 + (i & 31)]
        state[10 + (i & 31)] = weight


def run_yardstick(count: int) -> None:
    yardstick(bytes(2 * count), count, array("i", bytes(4 * 42)), bytes(256))
    print(0)


def used() -> int:
    gc.collect()
    return gc.mem_alloc()  # type: ignore[attr-defined,no-any-return]


def load(names: list) -> None:
    """Heap by module. Each must come after those that it imports."""
    costs = [0] * len(names)
    before = used()
    for i, name in enumerate(names):
        __import__(name)
        costs[i] = used() - before
        before += costs[i]
    print(json.dumps(costs))


def _ignore(kind: int, sample: int, a: int, b: int, c: int, d: int) -> None:
    pass


def _feed(count: int) -> None:
    pipeline, samples = kept["pipeline"], kept["samples"]
    for _ in range(count // _BLOCK):
        samples.readinto(block)
        began = ticks_us()
        pipeline.feed(block, _BLOCK)
        kept["at"] += ticks_diff(ticks_us(), began)


def start_analysis(count: int) -> None:
    """Heap of the analysis's state, once it has settled."""
    kept["samples"] = open("signal", "rb")  # noqa: SIM115
    before = used()
    kept["pipeline"] = sys.modules[_PIPELINE].Pipeline(sys.modules["isoline_tables"], _ignore)
    _feed(count)
    print(used() - before)
    ROOM_FOR_FRAMES.clear()


def analyse(count: int) -> None:
    """Microseconds inside the analysis, and bytes allocated."""
    kept["at"] = 0
    before = used()
    _feed(count)
    allocated = gc.mem_alloc() - before  # type: ignore[attr-defined]
    print(json.dumps((kept["at"], allocated)))


@micropython.viper
def beat_begins() -> int:
    """With `beat_ends`, marks the per-beat logic in the stream of instructions."""
    return 0


@micropython.viper
def beat_ends() -> int:
    return 0


def time_stages(count: int, per_beat: dict) -> None:
    """Microseconds in each of these functions of the linked analysis, and in the rest of it."""
    module = sys.modules[_PIPELINE]
    totals = {}  # type: dict

    def timed(label: str, function: object) -> object:
        def call(*arguments: object) -> object:
            beat_begins()
            began = ticks_us()
            result = function(*arguments)  # type: ignore[operator]
            took = ticks_diff(ticks_us(), began)
            beat_ends()
            totals[label] += took
            return result

        totals[label] = 0
        return call

    plain = {name: getattr(module, name) for name in per_beat.values()}
    for label, name in per_beat.items():
        setattr(module, name, timed(label, plain[name]))
    kept["at"] = 0
    _feed(count)
    for name, function in plain.items():
        setattr(module, name, function)
    totals["the rest, with the time that timing takes"] = kept["at"] - sum(totals.values())
    print(json.dumps(totals))


def find_kernels() -> None:
    """Where the machine code of each viper function starts, which is the fourth word of its object, and its name."""
    found = [item for names in (globals(), sys.modules[_PIPELINE].__dict__) for item in names.items()]
    print(json.dumps([(mem32[id(value) + 12] & ~1, name) for name, value in found if type(value) is type(yardstick)]))


def start_monitor(parts: dict, count: int) -> None:
    """Heap of the running firmware's state, and any problem. Its analysis takes the place of the one before."""
    kept["pipeline"] = None
    before = used()
    monitor = kept["monitor"] = sys.modules["isoline_fw.monitor"].Monitor({"parts": parts})
    monitor.board.start(monitor.tables.FS)
    while monitor.sample < count:
        monitor.step()
    print(json.dumps((used() - before, [text.decode() for text in monitor.problems])))


def drop_parts() -> None:
    """Heap that this frees."""
    kept["monitor"].board.stop()
    before = used()
    kept["monitor"]._parts.clear()
    kept["monitor"].commands.clear()
    print(before - used())
