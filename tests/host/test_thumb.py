"""Our Thumb code against mpy-cross's, for the same kernels, on a MicroPython for ARM."""

import ast
import random
import subprocess
from dataclasses import replace

import pytest

from isoline import thumb
from isoline.board import bundle
from isoline.board.settings import Settings
from isoline.tables import load
from tools.benchmark_board import RP2040

VARIABLES = [f"v{number}" for number in range(12)]  # more than there are registers
CONSTANTS = [0, 1, 2, 7, 8, 31, 127, 128, 255, 256, 257, 383, 0x1FFF, 0x7FFF, 0x8000, 0xFFFFF, 0x12345678]
POINTERS = ["bytes_", "halves", "words"]
RUN = """
import sys
from array import array
sys.path.insert(0, sys.argv[1])
module = __import__(sys.argv[2])
for number in range(int(sys.argv[3])):
    for a, b in ((0, 0), (5, -3), (-40000, 77), (0x3FFFFFFF, -0x3FFFFFFF)):
        halves = array("h", [(i * 7919 + a) % 65536 - 32768 for i in range(64)])
        words = array("i", [(i * 104729 - b) % 2**29 - 2**28 for i in range(64)])
        small = bytearray(range(100, 164))
        print(number, getattr(module, "k%d" % number)(a, b, small, halves, words, halves), small, halves, words)
"""


class Author:
    """Writes kernels at random, with all that the compiler knows."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice

    def item(self, depth, pointer=None):
        index = self.pick([self.random.randrange(64), f"{self.value(depth - 1)} & 63"])
        return f"{pointer or self.pick(POINTERS)}[{index}]"

    def value(self, depth):
        if depth <= 0:
            return self.pick(VARIABLES)
        one, other = self.value(depth - 1), self.value(depth - self.pick([1, 2]))
        constant, operator = self.pick(CONSTANTS) * self.pick([1, 1, -1]), self.pick("+-*&|^")
        return self.pick(
            [
                f"({one} {operator} {other})",
                f"({one} {operator} {constant})",
                f"({constant} {operator} {one})",
                f"({one} {self.pick(['<<', '>>'])} {self.pick([self.random.randrange(1, 32), f'({other} & 15)'])})",
                f"(({one} >> 2) // (({other} & 1023) + 1))",
                f"({one} if {self.test(depth - 1)} else {other})",
                f"({self.pick(VARIABLES)} or {other})",
                f"({self.item(depth, 'halves')} ^ 0x8000)",
                f"({one} + int(len(thing)) + ptr16(thing)[3])",
                self.item(depth),
            ]
        )

    def test(self, depth):
        one, other, sign = self.value(depth), self.value(depth - 1), self.pick(["<", "<=", ">", ">=", "==", "!="])
        simple = [one, f"not {one}", f"{one} ^ {other}", f"{one} {sign} {other}", f"uint({one}) {sign} uint({other})"]
        simple.append(f"{one} {sign} {self.pick(CONSTANTS)}")
        return self.pick([self.pick(simple), f"({self.pick(simple)} {self.pick(['and', 'or'])} {self.pick(simple)})"])

    def block(self, depth):
        lines = []
        for _ in range(self.random.randrange(1, 4)):
            kind = self.pick(["store", "store", "if", "while", "return"] if depth else ["store"])
            if kind == "store":
                lines.append(
                    f"{self.pick([self.pick(VARIABLES), self.item(1)])} {self.pick(['=', '+='])} {self.value(2)}"
                )
            elif kind == "if":
                lines += [f"if {self.test(1)}:", *self.block(depth - 1), "else:", *self.block(0)]
            elif kind == "while":
                lines += [f"n{depth} = 3", f"while n{depth}:", f"    n{depth} -= 1", *self.block(depth - 1)]
            else:
                lines += [f"if {self.pick(VARIABLES)} & 7 == 3:", f"    return {self.value(1)} >> 2"]
        return [f"    {line}" for line in lines]

    def kernel(self, name):
        head = f"def {name}(v0: int, v1: int, bytes_: ptr8, halves: ptr16, words: ptr32, thing: object) -> int:"
        start = [f"    {variable} = words[{at}]" for at, variable in enumerate(VARIABLES[2:])]
        end = [f"    words[{at}] += {variable}" for at, variable in enumerate(VARIABLES)]
        return "\n".join(["@micropython.viper", head, *start, *self.block(2), *end, "    return v0 >> 2\n"])


@pytest.mark.parametrize("seed", range(3))
def test_random_kernels_do_what_mpy_cross_makes_them_do(micropython_arm, tmp_path, seed):
    author, count = Author(seed), 20
    source = "DATA = (b'a', 'b' * 200, (1 << 70, 1.5))\n" + "".join(author.kernel(f"k{n}") for n in range(count))
    (tmp_path / "source.py").write_text(source)
    theirs = bundle.compile_module(tmp_path / "source.py", "armv6m")
    ours = thumb.recompile(theirs, source)
    printed = {}
    for name, content in (("theirs", theirs), ("ours", ours)):
        (tmp_path / f"{name}.mpy").write_bytes(content)
        command = [*micropython_arm, "-c", RUN, tmp_path, name, str(count)]
        printed[name] = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout
    assert printed["ours"].splitlines() == printed["theirs"].splitlines()
    assert len(printed["ours"].splitlines()) == 4 * count
    assert len(ours) < len(theirs)


@pytest.mark.parametrize(
    "statement",
    ["x = other(x)", "x = x % 3", "x = uint(x) >> 1", "x = int(thing)", "thing.size = x", "for i in range(x): x += i"],
)
def test_what_it_does_not_know_is_refused(statement):
    (kernel,) = ast.parse(f"def kernel(x: int, thing: object):\n    {statement}").body
    with pytest.raises(NotImplementedError):
        thumb.compile_kernel(kernel)


def test_a_board_is_asked_where_its_buffers_keep_their_items(micropython64, micropython_arm):
    asked = [
        subprocess.check_output([*command, "-c", bundle.ASK_TARGET]) for command in (micropython_arm, micropython64)
    ]
    assert [bundle.Target(*ast.literal_eval(text.decode())).plain_buffers for text in asked] == [True, False]


def test_only_an_arm_board_with_plain_buffers_gets_our_code():
    def size(target):
        return len(bundle.build(target, load(), Settings())[f"{bundle.PACKAGE}/analysis/pipeline.mpy"])

    esp32 = bundle.Target("esp32", (1, 25, 0), 10 << 10 | 0x306, plain_buffers=True)
    assert size(RP2040) < size(replace(RP2040, plain_buffers=False)) - 5000
    assert size(esp32) == size(replace(esp32, plain_buffers=False))
