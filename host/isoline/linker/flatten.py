"""Turns the stages into plain functions and globals, with the tables' numbers written into them.

A stage is a class that is made in one place alone. An argument of that type can only be that one thing, and so is
left out, as is `tables`.
"""

import ast
from collections import Counter
from dataclasses import dataclass
from typing import Any

from isoline.linker.sources import Program
from isoline.linker.trees import Folder, constant, is_viper, mentions, parameters

ROOT = "pipeline:Pipeline"


@dataclass(frozen=True)
class Known:
    """A stage, or the tables."""

    name: str


_TABLES = Known("tables")


def stored_attributes(functions: list[ast.FunctionDef]) -> Counter[tuple[bool, str]]:
    """By whether the owner is `self`, and by name."""
    nodes = (node for function in functions for node in ast.walk(function) if isinstance(node, ast.Attribute))
    return Counter((ast.unparse(node.value) == "self", node.attr) for node in nodes if isinstance(node.ctx, ast.Store))


class Flattener:
    """Changes `program` in place. `tables` has the values of the module `isoline_tables`."""

    def __init__(self, program: Program, tables: dict[str, Any]) -> None:
        self.program = program
        everything = [*program.functions.values(), *program.methods()]
        made = mentions(statement for function in everything for statement in function.body)
        self.stages = {name for name in program.classes if made[name] == 1} | {ROOT}
        self.fixed: dict[str, dict[str, Any]] = {name: {} for name in program.classes} | {_TABLES.name: tables}
        foreign = {name for own, name in stored_attributes(everything) if not own}
        self.set_once = {
            owner: {name for (_, name), n in stored_attributes([*members.values()]).items() if n == 1} - foreign
            for owner, members in program.classes.items()
        }
        self.construct(ROOT)
        for owner in program.classes.keys() - self.stages:
            self.construct(owner)
        for function in program.functions.values():
            _Specialiser(self, None, function).run()
        for owner, members in list(program.classes.items()):
            for name, method in members.items():
                if name != "__init__":
                    _Specialiser(self, owner, method).run()
            if owner in self.stages:
                program.functions |= {f"{owner}.{name}": method for name, method in program.classes.pop(owner).items()}

    def construct(self, owner: str) -> None:
        """Constructors go first, in the order in which they run, since they settle which attributes are fixed."""
        _Specialiser(self, owner, self.program.classes[owner]["__init__"]).run()

    def meaning(self, argument: ast.arg) -> Known | None:
        kind = ast.unparse(argument.annotation).strip("'") if argument.annotation else ""
        stage = next((Known(name) for name in self.stages if name.endswith(f":{kind}")), None)
        return _TABLES if argument.arg == "tables" else stage

    def locate(self, path: str) -> list[str]:
        """The global, and the attributes after it, that stand for `pipeline.PATH`."""
        owner, names = ROOT, path.split(".")
        while isinstance(stage := self.fixed[owner].get(names[0]), Known):
            owner, names = stage.name, names[1:]
        return [f"{owner}.{names[0]}", *(f".{name}" for name in names[1:])]


class _Specialiser(Folder):
    """For one function. What is known stands in the tree as a constant, until the node above it takes it out."""

    def __init__(self, whole: Flattener, owner: str | None, function: ast.FunctionDef) -> None:
        self._whole, self._owner, self._function = whole, owner, function
        self._known: dict[str, Any] = {one.arg: stage for one in function.args.args if (stage := whole.meaning(one))}
        if owner in whole.stages:
            self._known["self"] = Known(owner)
        stores = mentions(function.body, ast.Store) + Counter(parameters(function))
        self._set_once = {name for name, count in stores.items() if count == 1}

    def run(self) -> None:
        function = self._function
        function.args.args = [argument for argument in function.args.args if argument.arg not in self._known]
        function.body = self.block(function.body)
        if not is_viper(function):
            function.returns = None
            for argument in function.args.args:
                argument.annotation = None
        for node in ast.walk(function):
            if isinstance(node, ast.Constant) and "Known(" in repr(node.value):
                raise NotImplementedError(f"{function.name} uses {node.value!r} as a value, which cannot be linked")

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return constant(self._known[node.id]) if node.id in self._known else node

    def _owner_of(self, node: ast.expr) -> str | None:
        match node:
            case ast.Constant(Known(name)):
                return name
            case ast.Name("self"):
                return self._owner
        return None

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        self.generic_visit(node)
        owner = self._owner_of(node.value)
        if owner and node.attr in self._whole.fixed[owner]:
            return constant(self._whole.fixed[owner][node.attr])
        return ast.Name(f"{owner}.{node.attr}", node.ctx) if owner in self._whole.stages else node

    def visit_Call(self, node: ast.Call) -> ast.expr:
        folded = super().visit_Call(node)
        node.args = [one for one in node.args if not (isinstance(one, ast.Constant) and isinstance(one.value, Known))]
        return folded

    def _learn(self, target: ast.expr, value: Any) -> bool:
        """Whether the target holds this value for good, so that nothing need be stored."""
        match target:
            case ast.Name(name) if name in self._set_once:
                self._known[name] = value
                return True
            case ast.Attribute(ast.Name("self"), name) if self._owner and self._function.name == "__init__":
                if name in self._whole.set_once[self._owner]:
                    self._whole.fixed[self._owner][name] = value
                    return True
        return False

    def visit_Assign(self, node: ast.Assign) -> list[ast.stmt]:
        value, before = self.visit(node.value), []
        match value:
            case ast.Call(ast.Name(stage), arguments) if stage in self._whole.stages:
                self._whole.construct(stage)
                before = [ast.Expr(ast.Call(ast.Name(f"{stage}.__init__", ast.Load()), arguments, []))]
                value = constant(Known(stage))
        targets = node.targets
        match targets, value:
            case [ast.Tuple(parts)], ast.Constant(tuple(values)):
                return self._assign_each(parts, [constant(one) for one in values])
            case [ast.Tuple(parts)], ast.Tuple(expressions):
                return self._assign_each(parts, expressions)
            case _, ast.Constant(known):
                targets = [target for target in targets if not self._learn(target, known)]
        rest = [ast.Assign([self.visit(target) for target in targets], value, lineno=0)] if targets else []
        return [*before, *rest]

    def _assign_each(self, targets: list[ast.expr], values: list[ast.expr]) -> list[ast.stmt]:
        left = [
            (self.visit(target), value)
            for target, value in zip(targets, values, strict=True)
            if not (isinstance(value, ast.Constant) and self._learn(target, value.value))
        ]
        if len(left) < 2:
            return [ast.Assign([target], value, lineno=0) for target, value in left]
        targets, values = (list(side) for side in zip(*left, strict=True))
        return [ast.Assign([ast.Tuple(targets, ast.Store())], ast.Tuple(values, ast.Load()), lineno=0)]
