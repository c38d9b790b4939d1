"""Viper's expressions as instructions. Values are 32-bit words, each in a register of its own."""

import ast
from itertools import count
from typing import NamedTuple

from isoline.thumb.instructions import Instruction, opposite

WIDTHS = {"ptr8": 1, "ptr16": 2, "ptr32": 4}
# The words of an array, a bytearray or bytes that hold its length, and the address of its items.
_LENGTH_WORD, ITEMS_WORD = 2, 3
_IN_PLACE = {
    ast.Mult: "mul",
    ast.BitAnd: "and",
    ast.BitOr: "orr",
    ast.BitXor: "eor",
    ast.LShift: "lsl",
    ast.RShift: "asr",
}
_SIGNED = {ast.Eq: "eq", ast.NotEq: "ne", ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge"}
_UNSIGNED = _SIGNED | {ast.Lt: "lo", ast.LtE: "ls", ast.Gt: "hi", ast.GtE: "hs"}


class Sum(NamedTuple):
    """A register, if any, plus a constant that has not been added yet, since it may cancel."""

    register: int | None
    offset: int = 0


class Expressions:
    """`variables` has the register of each name, and `types` what viper takes it for."""

    def __init__(self) -> None:
        self.code: list[Instruction] = []
        self.variables: dict[str, int] = {}
        self.types: dict[str, str] = {}
        self.fresh = count().__next__  # for registers and labels

    def make(self, name: str, *sources: int, number: int = 0) -> int:
        self.code.append(Instruction(name, target := self.fresh(), sources, number))
        return target

    def change(self, name: str, target: int, *others: int, number: int = 0) -> int:
        self.code.append(Instruction(name, target, (target, *others), number))
        return target

    def copy(self, target: int, source: int) -> None:
        self.code.append(Instruction("mov", target, (source,)))

    def mark(self, name: str, label: int) -> None:
        """A label, or a jump to one."""
        self.code.append(Instruction(name, number=label))

    def type_of(self, node: ast.expr) -> str:
        match node:
            case ast.Name(name):
                return self.types[name]
            case ast.Call(ast.Name(cast)) if cast != "len":
                return cast
            case ast.BinOp(inner) | ast.IfExp(body=inner) if self.type_of(inner) == "uint":
                raise NotImplementedError(f"`{ast.unparse(node)}`: a uint can only be compared")
        return "int"

    def _constant(self, value: int) -> int:
        if value < 0:
            return self.make("neg", self._constant(-value))
        if value < 256:
            return self.make("mov#", number=value)
        zeros = (value & -value).bit_length() - 1
        if zeros:
            return self.make("lsl#", self._constant(value >> zeros), number=zeros)
        low = value & 255 if value & 128 == 0 else (value & 255) - 256
        return self.settle(Sum(self._constant(value - low), low))

    def settle(self, value: Sum) -> int:
        register, offset = value.register, (value.offset + 2**31) % 2**32 - 2**31
        if register is None:
            return self._constant(offset)
        name, size = "add" if offset > 0 else "sub", abs(offset)
        if size < 8:
            return self.make(f"{name}#3", register, number=size) if size else register
        if size < 256:
            return self.change(f"{name}#", self.make("mov", register), number=size)
        return self.make(name, register, self._constant(size))

    def value(self, node: ast.expr) -> int:
        return self.settle(self.evaluate(node))

    def place(self, node: ast.Subscript) -> tuple[str, tuple[int, ...], int]:
        """The end of the name, the registers and the number of an instruction that reaches this item."""
        width, base, index = WIDTHS[self.type_of(node.value)], self.value(node.value), self.evaluate(node.slice)
        if index.register is None and 0 <= index.offset < 32:
            return f"{width}#", (base,), index.offset
        offset = self.settle(index)
        return f"{width}", (base, offset if width == 1 else self.make("lsl#", offset, number=width // 2)), 0

    def evaluate(self, node: ast.expr) -> Sum:
        match node:
            case ast.Constant(int(value)):
                return Sum(None, value)
            case ast.UnaryOp(ast.USub(), operand):
                return self._operate(ast.Sub(), Sum(None), self.evaluate(operand))
            case ast.Name(name) if name in self.variables:
                return Sum(self.variables[name])
            case ast.Call(ast.Name("len"), [thing]):
                return Sum(self.make("ldr4#", self.value(thing), number=_LENGTH_WORD))
            case ast.Call(ast.Name(cast), [thing]) if cast in WIDTHS and self.type_of(thing) == "object":
                return Sum(self.make("ldr4#", self.value(thing), number=ITEMS_WORD))
            case ast.Call(ast.Name(cast), [thing]) if (
                cast in (*WIDTHS, "int", "uint") and self.type_of(thing) != "object"
            ):
                return self.evaluate(thing)
            case ast.BinOp(ast.Subscript(items) as item, ast.BitXor(), ast.Constant(0x8000)) if (
                self.type_of(items) == "ptr16"
            ):
                form, registers, number = self.place(item)  # this is how viper spells a signed load
                if form == "2":
                    return Sum(self.make("ldrsh", *registers), 0x8000)
                return Sum(self.make("sxth", self.make("ldr2#", *registers, number=number)), 0x8000)
            case ast.Subscript():
                form, registers, number = self.place(node)
                return Sum(self.make(f"ldr{form}", *registers, number=number))
            case ast.BinOp(left, operator, right) if self.type_of(node):
                return self._operate(operator, self.evaluate(left), self.evaluate(right))
            case ast.IfExp(test, yes, no):
                return self._choose(test, yes, no)
            case ast.BoolOp(ast.Or(), [ast.Name() as first, second]):
                return self._choose(first, first, second)
        raise NotImplementedError(f"the Thumb compiler does not know `{ast.unparse(node)}`")

    def _choose(self, test: ast.expr, yes: ast.expr, no: ast.expr) -> Sum:
        result, end = self.fresh(), self.fresh()
        if isinstance(yes, ast.Name) or isinstance(no, ast.Name):  # take the name, and jump if it was right
            named, other = (no, yes) if isinstance(no, ast.Name) else (yes, no)
            self.copy(result, self.value(named))
            self.jump_if(test, named is yes, end)
            self.copy(result, self.value(other))
        else:
            self.jump_if(test, False, otherwise := self.fresh())
            self.copy(result, self.value(yes))
            self.mark("always", end)
            self.mark("label", otherwise)
            self.copy(result, self.value(no))
        self.mark("label", end)
        return Sum(result)

    def _operate(self, operator: ast.operator, left: Sum, right: Sum) -> Sum:
        match operator, left, right:
            case ast.Add(), Sum(one, first), Sum(other, second):
                both = other if one is None else one if other is None else self.make("add", one, other)
                return Sum(both, first + second)
            case ast.Sub(), Sum(one, first), Sum(other, second):
                if other is not None:
                    one = self.make("neg", other) if one is None else self.make("sub", one, other)
                return Sum(one, first - second)
            case ast.Mult(), Sum(None), Sum(int()):
                return self._operate(operator, right, left)
            case ast.Mult(), _, Sum(None, factor) if factor > 0 and factor.bit_count() == 1:
                return self._operate(ast.LShift(), left, Sum(None, factor.bit_length() - 1))
            case ast.LShift(), Sum(one, offset), Sum(None, bits) if 0 <= bits < 32:
                return Sum(one if one is None else self.make("lsl#", one, number=bits), offset << bits)
            case ast.RShift(), _, Sum(None, bits) if 0 < bits < 32:
                return Sum(self.make("asr#", self.settle(left), number=bits))
            case ast.BitAnd(), _, Sum(None, mask) if 255 < mask < 2**31 and (mask + 1).bit_count() == 1:
                bits = 32 - mask.bit_length()
                return Sum(self.make("lsr#", self.make("lsl#", self.settle(left), number=bits), number=bits))
            case ast.FloorDiv(), _, _:
                return Sum(self._divide(self.make("mov", self.settle(left)), self.make("mov", self.settle(right))))
        if type(operator) not in _IN_PLACE:
            raise NotImplementedError(f"the Thumb compiler does not know {type(operator).__name__}")
        one, other = self.settle(left), self.settle(right)
        if one in self.variables.values() and not isinstance(operator, ast.LShift | ast.RShift):
            one, other = other, one  # a variable would have to be copied first
        return Sum(self.change(_IN_PLACE[type(operator)], self.make("mov", one), other))

    def _divide(self, rest: int, divisor: int) -> int:
        """Rounding down, bit by bit, since the M0+ cannot divide. The divisor must be positive."""
        sign, bit, quotient = self.make("asr#", rest, number=31), self._constant(1), self._constant(0)
        self.change("eor", rest, sign)  # for a negative n, n // d is ~(~n // d)
        up, down, skip = self.fresh(), self.fresh(), self.fresh()
        self.mark("label", up)
        self._compare(divisor, Sum(rest), "hs", down)
        self.change("lsl#", divisor, number=1)
        self.change("lsl#", bit, number=1)
        self.mark("always", up)
        self.mark("label", down)
        self._compare(rest, Sum(divisor), "lo", skip)
        self.change("sub", rest, divisor)
        self.change("add", quotient, bit)
        self.mark("label", skip)
        self.change("lsr#", divisor, number=1)
        self._compare(self.change("lsr#", bit, number=1), Sum(None), "ne", down)
        return self.change("eor", quotient, sign)

    def _compare(self, left: int, right: Sum, condition: str, label: int) -> None:
        if right.register is None and 0 <= right.offset < 256:
            self.code.append(Instruction("cmp#", None, (left,), right.offset))
        else:
            self.code.append(Instruction("cmp", None, (left, self.settle(right))))
        self.mark(condition, label)

    def jump_if(self, test: ast.expr, truth: bool, label: int) -> None:
        match test:
            case ast.UnaryOp(ast.Not(), inner):
                return self.jump_if(inner, not truth, label)
            case ast.BoolOp(operator, [*firsts, last]):
                deciding, past = isinstance(operator, ast.Or), self.fresh()
                for part in firsts:
                    self.jump_if(part, deciding, label if deciding == truth else past)
                self.jump_if(last, truth, label)
                return self.mark("label", past)
            case ast.Compare(left, [operator], [right]) if type(operator) in _SIGNED:
                condition = (_UNSIGNED if self.type_of(left) == "uint" else _SIGNED)[type(operator)]
            case ast.BinOp(left, ast.BitXor(), right):
                condition = "ne"
            case _:
                left, condition, right = test, "ne", ast.Constant(0)
        return self._compare(self.value(left), self.evaluate(right), condition if truth else opposite(condition), label)
