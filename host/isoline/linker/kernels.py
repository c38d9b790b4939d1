"""Makes arguments of the globals that viper kernels read, so that a kernel needs nothing of the interpreter."""

import ast

from isoline.linker.sources import Program
from isoline.linker.trees import is_global, is_viper, mentions, rename


def pass_globals(program: Program) -> None:
    needs: dict[str, list[str]] = {}
    for name, kernel in program.functions.items():
        if is_viper(kernel):
            needs[name] = [other for other in mentions(kernel.body) if is_global(other)]
            local = {other: other.replace(":", ".") for other in needs[name]}
            rename(kernel, local)
            kernel.args.args += [ast.arg(argument, ast.Name("object", ast.Load())) for argument in local.values()]
    for node in ast.walk(ast.Module(program.bodies(), [])):
        if isinstance(node, ast.Call):
            node.args += [ast.Name(other, ast.Load()) for other in needs.get(ast.unparse(node.func), ())]
