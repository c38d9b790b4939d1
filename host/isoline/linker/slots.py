"""Lets locals that are never alive together share a slot.

MicroPython keeps a small frame on the stack and takes a larger one from the heap, and reaches the first 16 locals
with an instruction of one byte.
"""

import ast
from collections import defaultdict
from itertools import count

from isoline.linker.trees import local_names, mentions, parameters

Names = frozenset[str]


class _Liveness:
    """Walks backwards, and notes each pair of locals of which one is stored while the other is still needed."""

    def __init__(self, function: ast.FunctionDef) -> None:
        self.clashes: dict[str, set[str]] = defaultdict(set)
        self.copies: dict[str, list[str]] = defaultdict(list)  # locals that had best share a slot
        self._locals = frozenset(local_names(function))
        self._loops: list[tuple[Names, Names]] = []  # what is alive after `break`, and after `continue`
        arguments = frozenset(parameters(function))
        self._clash(arguments, arguments | self._block(function.body, frozenset()))

    def _names(self, node: ast.AST, context: type) -> Names:
        return self._locals.intersection(mentions([node], context))

    def _clash(self, stored: Names, alive: Names) -> None:
        for one in stored:
            for other in alive - {one}:
                self.clashes[one].add(other)
                self.clashes[other].add(one)

    def _evaluate(self, node: ast.AST, alive: Names) -> Names:
        """A store in here may come before any of its loads, or not at all."""
        alive |= self._names(node, ast.Load) | self._names(node, ast.Store)
        self._clash(self._names(node, ast.Store), alive)
        return alive

    def _store(self, targets: list[ast.expr], alive: Names) -> Names:
        together = ast.Tuple(targets)
        stored, loaded = self._names(together, ast.Store), self._names(together, ast.Load)
        self._clash(stored, alive | stored | loaded)
        return alive - stored | loaded

    def _block(self, statements: list[ast.stmt], alive: Names) -> Names:
        for statement in reversed(statements):
            alive = self._statement(statement, alive)
        return alive

    def _statement(self, node: ast.stmt, alive: Names) -> Names:
        match node:
            case ast.Assign([ast.Name(target)], ast.Name(source)) if {target, source} <= self._locals:
                self.copies[target].append(source)
                self.copies[source].append(target)
                self._clash(frozenset([target]), alive - {source})
                return alive - {target} | {source}
            case ast.Assign(targets, value):
                return self._evaluate(value, self._store(targets, alive))
            case ast.If(test, body, other):
                return self._evaluate(test, self._block(body, alive) | self._block(other, alive))
            case ast.While(orelse=[]) | ast.For(orelse=[]):
                return self._loop(node, alive)
            case ast.Break() | ast.Continue():
                return self._loops[-1][isinstance(node, ast.Continue)]
            case ast.Return() | ast.Raise():
                return self._evaluate(node, frozenset())
            case ast.Expr() | ast.AugAssign() | ast.Pass():
                return self._evaluate(node, alive)
        raise NotImplementedError(f"the linker does not follow `{ast.unparse(node)}`")

    def _loop(self, node: ast.While | ast.For, after: Names) -> Names:
        head = after
        while True:
            self._loops.append((after, head))
            inside = self._block(node.body, head)
            self._loops.pop()
            if isinstance(node, ast.For):
                wider = head | self._store([node.target], inside)
            else:
                wider = self._evaluate(node.test, head | inside)
            if wider == head:
                return self._evaluate(node.iter, head) if isinstance(node, ast.For) else head
            head = wider


def assign_slots(function: ast.FunctionDef) -> dict[str, int]:
    """The arguments come first, and then the locals that are mentioned most."""
    liveness = _Liveness(function)
    slots = {name: slot for slot, name in enumerate(parameters(function))}
    uses = mentions(function.body)
    for name in sorted(local_names(function)[len(slots) :], key=lambda name: -uses[name]):
        taken = {slots.get(other) for other in liveness.clashes[name]}
        liked = [slots[other] for other in liveness.copies[name] if other in slots and slots[other] not in taken]
        slots[name] = liked[0] if liked else next(slot for slot in count() if slot not in taken)
    return slots
