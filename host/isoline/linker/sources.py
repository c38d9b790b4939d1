"""Reads the analysis's modules into one namespace, in which each name carries its module's."""

import ast
import graphlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from isoline.linker.trees import Folder, local_names


@dataclass
class Program:
    """Constants are written out, and docstrings are gone."""

    functions: dict[str, ast.FunctionDef] = field(default_factory=dict)
    classes: dict[str, dict[str, ast.FunctionDef]] = field(default_factory=dict)  # their methods by name
    statements: list[ast.stmt] = field(default_factory=list)  # what the modules run as they load

    def methods(self) -> list[ast.FunctionDef]:
        return [method for members in self.classes.values() for method in members.values()]

    def bodies(self) -> list[ast.stmt]:
        return [*self.functions.values(), *self.methods(), *self.statements]


class _Qualifier(Folder):
    def __init__(self, scope: dict[str, ast.expr]) -> None:
        self._scope = scope

    def visit_Name(self, node: ast.Name) -> ast.expr:
        match self._scope.get(node.id):
            case ast.Constant(value):
                return ast.Constant(value)
            case ast.Name(name):
                return ast.Name(name, node.ctx)
        return node


def _resolved(function: ast.FunctionDef, scope: dict[str, ast.expr]) -> ast.FunctionDef:
    hidden = local_names(function)
    qualifier = _Qualifier({name: meaning for name, meaning in scope.items() if name not in hidden})
    function.body = qualifier.block(function.body[ast.get_docstring(function) is not None :])
    function.args.defaults = [qualifier.visit(default) for default in function.args.defaults]
    return function


def _imported(tree: ast.Module) -> Iterator[str]:
    return (str(node.module) for node in tree.body if isinstance(node, ast.ImportFrom) and node.level)


def read(folder: Path) -> Program:
    trees = {path.stem: ast.parse(path.read_text(encoding="utf-8"), path.name) for path in sorted(folder.glob("*.py"))}
    program = Program()
    for module in graphlib.TopologicalSorter({name: _imported(tree) for name, tree in trees.items()}).static_order():
        scope: dict[str, ast.expr] = {}
        for node in trees[module].body:
            match node:
                case ast.ImportFrom(source, aliases, 1):
                    scope |= {alias.name: ast.Name(f"{source}:{alias.name}") for alias in aliases}
                case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [value])):
                    scope[name] = _Qualifier(scope).visit(value)
                case ast.Assign([ast.Name(name)]):
                    scope[name] = ast.Name(f"{module}:{name}")
                    program.statements.append(_Qualifier(scope).visit(node))
                case ast.FunctionDef(name) | ast.ClassDef(name):
                    scope[name] = ast.Name(f"{module}:{name}")
        for node in trees[module].body:
            if isinstance(node, ast.FunctionDef):
                program.functions[f"{module}:{node.name}"] = _resolved(node, scope)
            elif isinstance(node, ast.ClassDef):
                if node.bases:
                    raise NotImplementedError(f"{node.name} has a base class, which the linker does not follow")
                methods = (item for item in node.body if isinstance(item, ast.FunctionDef))
                program.classes[f"{module}:{node.name}"] = {item.name: _resolved(item, scope) for item in methods}
    return program
