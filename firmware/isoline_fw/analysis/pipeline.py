"""The stages in order. Input is cut anew into frames counted from the start, so its blocks leave no trace."""

from array import array

from micropython import const

from .beats import Beats
from .classes import Classes
from .condition import Condition
from .judge import Judge
from .rhythm import Rhythm
from .shapes import copy
from .signals import Beat, Signals, rebased, zeros
from .templates import Templates
from .waves import Waves

_TYPE_CHECKING = const(0)
if _TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_TABLES_FORMAT = const(1)
_INPUT_LEARNING = const(3)
_LOOK_AHEAD = const(40)
_PATIENCE = const(190)  # paces after which a beat is closed without the next, while the rings still hold it
_FLUSH = const(64)  # paces of padding that carry the last beat through the look-ahead
_REBASE = const(1 << 16)  # a multiple of every ring's length


class Pipeline:
    """Calls `emit(kind, sample, a, b, c, d)` for each event. `start` is the number of the first sample."""

    def __init__(self, tables: Any, emit: Callable[[int, int, int, int, int, int], None], start: int = 0) -> None:
        if tables.FORMAT != _TABLES_FORMAT:
            raise ValueError("tables of another format")
        self.signals = signals = Signals(tables, emit, start)
        self.beat = Beat()
        self.condition = Condition(tables, signals)
        self.templates = Templates()
        self.judge = Judge(tables, signals, self.templates)
        self.beats = Beats(tables, signals, self.condition, self.judge)
        self.classes = Classes(tables, signals, self.judge)
        self.waves = Waves(tables, signals)
        self.rhythm = Rhythm(tables, signals, self.beats, self.waves)
        self.held = zeros("h", tables.INPUT[_INPUT_LEARNING])  # after the start, the frame itself
        self.filled = 0

    def feed(self, samples: array, count: int) -> None:
        """Take the first `count` of the signed 16-bit `samples`."""
        at = 0
        while at < count:
            held, filled = self.held, self.filled
            room = len(held) - filled
            step = room if room < count - at else count - at
            copy(samples, at, held, filled, step, 1)
            at += step
            self.filled = filled + step
            if step == room:
                self._run_held()

    def finish(self) -> None:
        """End the stream, as if its last sample were held."""
        signals = self.signals
        if signals.end < 0 and signals.now + self.filled:
            signals.end = signals.now + self.filled
            self._pad(-self.filled % signals.frame)
            for _ in range(0, _FLUSH * signals.pace, signals.frame):
                self._pad(signals.frame)
            self._close_beat(0, 0)
            self.waves.finish()
            self.rhythm.finish()

    def _pad(self, count: int) -> None:
        last = self.held[self.filled - 1]  # with none held, that is the end of the frame before
        for at in range(self.filled, self.filled + count):
            self.held[at] = last
        self.filled += count
        if self.filled:
            self._run_held()

    def _run_held(self) -> None:
        if self.held is self.signals.raw:
            self._run_frame()
        else:
            self._start()
        self.filled = 0

    def _start(self) -> None:
        """Learn the gain from the first seconds, and then analyse them."""
        signals = self.signals
        gap_end = signals.gap_end
        self._replay(self.condition.run_frame)
        self.beats.learn_gain()
        signals.now, signals.gap_end = 0, gap_end
        self.condition.forget()
        self._replay(self._run_frame)
        self.held = signals.raw

    def _replay(self, run_frame: Callable[[], None]) -> None:
        signals = self.signals
        for at in range(0, self.filled, signals.frame):
            copy(self.held, at, signals.raw, 0, signals.frame, 1)
            run_frame()

    def _run_frame(self) -> None:
        signals, beats, beat = self.signals, self.beats, self.beat
        self.condition.run_frame()
        self.waves.run_frame()
        beats.run_frame()
        while beats.find():
            self._close_beat(beats.rr, 0)
            beat.open, beat.sample, beat.rr = True, signals.last_beat, beats.rr
            beat.wide, beat.score = beats.wide, beats.score
        if beat.open and signals.now - beat.sample >= _PATIENCE * signals.pace:
            unbroken = signals.gap_end <= beat.sample and signals.end < 0
            self._close_beat(0, (_PATIENCE - _LOOK_AHEAD) * signals.pace if unbroken else 0)
        self.rhythm.run_frame()
        if signals.now >= 2 * _REBASE and signals.end < 0:
            signals.rebase(_REBASE)
            beats.rebase(_REBASE)
            self.waves.rebase(_REBASE)
            self.rhythm.rebase(_REBASE)
            beat.sample = rebased(beat.sample, _REBASE)

    def _close_beat(self, next_rr: int, waited: int) -> None:
        beat = self.beat
        if beat.open:
            beat.open, beat.next_rr = False, next_rr
            self.waves.close_beat(beat)
            self.classes.close_beat(beat, self.waves, waited)
            self.rhythm.close_beat(beat)
