"""A viper function as instructions: its arguments, its statements and its result."""

import ast

from isoline.thumb.expressions import ITEMS_WORD, WIDTHS, Expressions
from isoline.thumb.instructions import Instruction


class _Function(Expressions):
    def __init__(self, function: ast.FunctionDef) -> None:
        super().__init__()
        self._result, self._end = self.fresh(), self.fresh()
        arguments = self.make("enter")
        for at, argument in enumerate(function.args.args):
            kind = ast.unparse(argument.annotation) if argument.annotation else "object"
            word = self.make("ldr4#", arguments, number=at)
            if kind in WIDTHS:
                word = self.make("ldr4#", word, number=ITEMS_WORD)
            elif kind != "object":
                word = self.make("asr#", word, number=1)  # a small int is twice its value, plus one
            self.variables[argument.arg], self.types[argument.arg] = word, kind
        *body, last = function.body[ast.get_docstring(function) is not None :]
        if isinstance(last, ast.Return) and last.value:
            self._block(body)
            self._give(last.value)
        else:
            self._block([*body, last])
            self._give(ast.Constant(0))
        self.mark("label", self._end)
        self.code.append(Instruction("leave", None, (self._result,)))

    def _give(self, result: ast.expr) -> None:
        twice = self.evaluate(ast.BinOp(result, ast.Mult(), ast.Constant(2)))
        self.copy(self._result, self.settle(twice._replace(offset=twice.offset + 1)))

    def _store(self, target: ast.expr, register: int, kind: str) -> None:
        if isinstance(target, ast.Name):
            self.types[target.id] = kind
            self.copy(self.variables.setdefault(target.id, self.fresh()), register)
        elif isinstance(target, ast.Subscript):
            form, registers, number = self.place(target)
            self.code.append(Instruction(f"str{form}", None, (register, *registers), number))
        else:
            raise NotImplementedError(f"the Thumb compiler cannot store in `{ast.unparse(target)}`")

    def _block(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            self._statement(statement)

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Assign(targets, value):
                register, kind = self.value(value), self.type_of(value)
                for target in targets:
                    self._store(target, register, kind)
            case ast.AugAssign(target, operator, value):
                self._store(target, self.value(ast.BinOp(target, operator, value)), "int")
            case ast.If(test, body, other):
                self.jump_if(test, False, end := self.fresh())
                self._block(body)
                if other:
                    otherwise, end = end, self.fresh()
                    self.mark("always", end)
                    self.mark("label", otherwise)
                    self._block(other)
                self.mark("label", end)
            case ast.While(test, body, []):
                self.mark("always", bottom := self.fresh())
                self.mark("label", top := self.fresh())
                self._block(body)
                self.mark("label", bottom)
                self.jump_if(test, True, top)
            case ast.Return(ast.expr() as result):
                self._give(result)
                self.mark("always", self._end)
            case _:
                raise NotImplementedError(f"the Thumb compiler does not know `{ast.unparse(node)}`")


def lower(function: ast.FunctionDef) -> list[Instruction]:
    return _Function(function).code
