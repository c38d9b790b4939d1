"""Writes a function out in the place of its call, where it has only one. That saves its object, name and frame."""

import ast
from collections.abc import Collection

from isoline.linker.sources import Program
from isoline.linker.trees import assignment, blocks, is_viper, local_names, mentions, parameters, rename


def _returns(statements: list[ast.stmt]) -> bool:
    return any(isinstance(node, ast.Return) for statement in statements for node in ast.walk(statement))


def _without_returns(statements: list[ast.stmt], result: str | None) -> list[ast.stmt] | None:
    """The same work, with what is returned stored in `result`; None if that would take a jump."""
    for at, statement in enumerate(statements):
        match statement:
            case ast.Return(None):
                return statements[:at]
            case ast.Return(ast.expr() as value):
                return [*statements[:at], assignment(result, value) if result else ast.Expr(value)]
            case ast.If(test, body, other) if _returns([statement]):
                rest = statements[at + 1 :]
                sides = [side if side and isinstance(side[-1], ast.Return) else side + rest for side in (body, other)]
                if rest and all(side[-1] is rest[-1] for side in sides):
                    return None
                yes, no = (_without_returns(side, result) for side in sides)
                if yes is None or no is None:
                    return None
                return [
                    *statements[:at],
                    ast.If(test, yes, no) if yes else ast.If(ast.UnaryOp(ast.Not(), test), no, []),
                ]
        if _returns([statement]):
            return None
    return statements


def _leading_call(statement: ast.stmt) -> tuple[ast.AST, str] | None:
    """The node and field that hold a call which the statement makes before all else, and only once."""
    place: tuple[ast.AST, str] | None = None
    if isinstance(statement, ast.Expr | ast.Assign | ast.Return):
        place = statement, "value"
    elif isinstance(statement, ast.If):
        place = statement, "test"
    while place and isinstance(inner := getattr(*place), ast.BinOp | ast.Compare | ast.UnaryOp):
        place = inner, "operand" if isinstance(inner, ast.UnaryOp) else "left"
    return place if place and isinstance(getattr(*place), ast.Call) else None


def _expand(
    statement: ast.stmt, place: tuple[ast.AST, str], callee: ast.FunctionDef, tag: str
) -> list[ast.stmt] | None:
    call: ast.Call = getattr(*place)
    discarded, result = isinstance(statement, ast.Expr) and statement.value is call, f"{tag}/"
    if is_viper(callee) or len(call.args) != len(callee.args.args):
        return None
    body = _without_returns(callee.body, None if discarded else result)
    if body is None:
        return None
    names = {name: f"{tag}/{name}" for name in local_names(callee)}
    handing_over: list[ast.stmt] = [
        assignment(names[name], value) for name, value in zip(parameters(callee), call.args, strict=True)
    ]
    rename(ast.Module(body, []), names)
    if discarded:
        return handing_over + body
    match body[-1]:
        case ast.Assign([ast.Name(name)], value) if name == result:
            setattr(*place, value)
            return [*handing_over, *body[:-1], statement]
    setattr(*place, ast.Name(result, ast.Load()))
    return [*handing_over, *body, statement]


def inline(program: Program, keep: Collection[str]) -> None:
    """Also drops the functions that nothing uses. Those in `keep` stay as they are."""
    uses = mentions(program.bodies())
    for name in [name for name in program.functions if not uses[name] and name not in keep]:
        del program.functions[name]
    single = {name for name in program.functions if uses[name] == 1 and name not in keep}

    def expand_all(function: ast.FunctionDef) -> None:
        for block in blocks(function):
            for statement in list(block):
                place = _leading_call(statement)
                if place and (name := ast.unparse(getattr(*place).func)) in single:
                    single.remove(name)
                    expand_all(program.functions[name])
                    if expanded := _expand(statement, place, program.functions[name], name.replace(":", ".")):
                        at = block.index(statement)
                        block[at : at + 1] = expanded
                        del program.functions[name]

    for name, function in [*program.functions.items(), *(("", method) for method in program.methods())]:
        if (not name or name in program.functions) and not is_viper(function):
            expand_all(function)
