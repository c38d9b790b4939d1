"""Takes out of the program all that only serves to set up its state, so that it can leave the heap afterwards."""

import ast

from isoline.linker.sources import Program
from isoline.linker.trees import mentions


def split_off(program: Program, constructor: str) -> dict[str, ast.FunctionDef]:
    """The constructor, which now also runs the modules' statements, and the functions that only it needs.

    A class that is left loses its `__init__` to a function that takes a blank instance and gives it back.
    """
    taken = {constructor: program.functions.pop(constructor)}
    taken[constructor].body[:0] = program.statements
    program.statements = []
    for name, members in program.classes.items():
        taken[f"{name}.__init__"] = function = members.pop("__init__")
        function.body.append(ast.Return(ast.Name("self", ast.Load())))
    for node in list(ast.walk(ast.Module([*taken.values()], []))):
        if isinstance(node, ast.Call) and (name := ast.unparse(node.func)) in program.classes:
            node.args.insert(0, ast.Call(node.func, [], []))
            node.func = ast.Name(f"{name}.__init__", ast.Load())
    uses = mentions(program.bodies())
    helpers = [name for name in mentions(taken.values()) if name in program.functions and not uses[name]]
    return taken | {name: program.functions.pop(name) for name in helpers}
