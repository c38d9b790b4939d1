"""What the linker's passes share: questions about syntax trees, and the folding of constants."""

import ast
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any


def is_global(name: str) -> bool:
    """Of the program: MODULE:NAME or MODULE:CLASS.NAME. The rest are locals and built-ins."""
    return ":" in name


def is_viper(function: ast.FunctionDef) -> bool:
    return bool(function.decorator_list)


def mentions(nodes: Iterable[ast.AST], context: type | tuple[type, ...] = ast.expr_context) -> Counter[str]:
    """How often each name occurs; with `context`, how often it is loaded, or stored."""
    found = (node for root in nodes for node in ast.walk(root) if isinstance(node, ast.Name))
    return Counter(node.id for node in found if isinstance(node.ctx, context))


def parameters(function: ast.FunctionDef) -> list[str]:
    return [argument.arg for argument in function.args.args]


def local_names(function: ast.FunctionDef) -> list[str]:
    stored = (name for name in mentions(function.body, ast.Store) if not is_global(name))
    return list(dict.fromkeys([*parameters(function), *stored]))


def blocks(function: ast.FunctionDef) -> list[list[ast.stmt]]:
    """Its lists of statements, at any depth, but for the empty ones."""
    owners = (node for node in ast.walk(function) if isinstance(node, ast.FunctionDef | ast.If | ast.For | ast.While))
    return [block for node in owners for block in (node.body, getattr(node, "orelse", [])) if block]


def rename(root: ast.AST, names: Mapping[str, str]) -> None:
    for node in ast.walk(root):
        if isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = names.get(node.arg, node.arg)


def constant(value: Any) -> ast.Constant:
    """Also of what has no literal, such as a stage, which a later step has to take out again."""
    return ast.Constant(value)


def assignment(name: str, value: ast.expr) -> ast.Assign:
    return ast.Assign([ast.Name(name, ast.Store())], value, lineno=0)


class Folder(ast.NodeTransformer):
    """Works out what depends on constants alone, and drops the branches that cannot be taken."""

    def block(self, statements: list[ast.stmt]) -> list[ast.stmt]:
        holder = ast.Module(statements, [])
        self.generic_visit(holder)
        return holder.body

    def _fold(self, node: ast.expr) -> ast.expr:
        self.generic_visit(node)
        parts = (part for part in ast.walk(node) if part is not node and isinstance(part, ast.expr))
        if isinstance(getattr(node, "ctx", None), ast.Store) or not all(
            isinstance(part, ast.Constant | ast.Slice) for part in parts
        ):
            return node
        if isinstance(node, ast.Tuple):
            return constant(tuple(part.value for part in node.elts if isinstance(part, ast.Constant)))
        return constant(eval(ast.unparse(node), {}))

    visit_BinOp = visit_UnaryOp = visit_Compare = visit_Subscript = visit_Tuple = _fold

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        match node:
            case ast.Call(ast.Name("len"), [ast.Constant(bytes() | tuple() as value)]):
                return constant(len(value))
            case ast.Call(ast.Name("int"), [ast.Constant(int(value))]):
                return constant(value)
        return node

    def visit_IfExp(self, node: ast.IfExp) -> ast.expr:
        self.generic_visit(node)
        return (node.body if node.test.value else node.orelse) if isinstance(node.test, ast.Constant) else node

    def visit_If(self, node: ast.If) -> ast.stmt | list[ast.stmt]:
        self.generic_visit(node)
        return (node.body if node.test.value else node.orelse) if isinstance(node.test, ast.Constant) else node
