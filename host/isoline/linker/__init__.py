"""Joins the firmware's analysis and one profile's tables into a single MicroPython module.

The sources run as they are, too. Linked, they do the same in far less time and heap, since MicroPython looks up every
name as it runs, and keeps every name, function, class and module on the heap.
"""

import ast
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from isoline.files import FIRMWARE_DIR
from isoline.linker import naming, sources
from isoline.linker.flatten import ROOT, Flattener, stored_attributes
from isoline.linker.inline import inline
from isoline.linker.slots import assign_slots
from isoline.linker.trees import is_global, is_viper, local_names, mentions, rename
from isoline.tables import Tables
from isoline.tables.exports import digest, entries, heading

_ENTRIES = ("__init__", "feed", "finish", "_run_frame")  # the last is where the stages are traced
_BUILT_INS = ("abs", "len", "max", "min", "sum")  # these would be looked for among all the globals first
_FRONT = """
class Pipeline:
    def __init__(self, tables, emit, start=0):
        if tables.DIGEST != {digest!r}:
            raise ValueError("the analysis was linked with other tables: run isoline flash")
        self.state = None
        self.resume()
        {__init__}(emit, start)

    def resume(self):
        global active
        if active:
            active.state = dict(globals())
        if self.state:
            globals().update(self.state)
        active, self.state = self, None

    def feed(self, samples, count):
        if active is not self:
            self.resume()
        {feed}(samples, count)

    def finish(self):
        if active is not self:
            self.resume()
        {finish}()
"""
_FRONT_GLOBALS = ("__name__", "__file__", "array", "active", "Pipeline")


@dataclass(frozen=True)
class Linked:
    """`source` takes the place of `isoline_fw.analysis.pipeline`, and of all that it imports.

    The state is in the module's globals. A second Pipeline puts that of the first aside until the first is fed again.
    """

    source: str
    names: dict[str, str]  # the short name of each global, and of each attribute
    _flattener: Flattener

    def locate(self, path: str) -> str:
        """Where in the module that is which the sources have at `pipeline.PATH`."""
        return ".".join(self.names[name] for name in self._flattener.locate(path))


def _shorten(function: ast.FunctionDef, names: dict[str, str], attributes: Collection[str]) -> None:
    """Viper's locals have types, and registers by their order, so they keep their own slots."""
    slots = (
        {name: at for at, name in enumerate(local_names(function))} if is_viper(function) else assign_slots(function)
    )
    stored = [names[name] for name in mentions(function.body, ast.Store) if is_global(name)]
    rename(function, names | {name: f"v{slot}" for name, slot in slots.items()})
    for node in ast.walk(function):
        if isinstance(node, ast.Attribute) and node.attr in attributes:
            node.attr = names[f".{node.attr}"]
        elif isinstance(node, ast.FunctionDef | ast.If | ast.For | ast.While):
            for block in (node.body, getattr(node, "orelse", [])):
                block[:] = [statement for statement in block if not _copies_itself(statement)]
            node.body = node.body or [ast.Pass()]
    for node in ast.walk(function):
        if (
            isinstance(node, ast.Assign)
            and isinstance(node.targets[0], ast.Tuple)
            and isinstance(node.value, ast.Tuple)
        ):
            node.value = ast.Name(", ".join(map(ast.unparse, node.value.elts)))  # in brackets, a tuple would be made
    if stored:
        function.body.insert(0, ast.Global(stored))


def _copies_itself(statement: ast.stmt) -> bool:
    match statement:
        case ast.Assign([ast.Name(target)], ast.Name(source)):
            return target == source
    return False


def link(tables: Tables, firmware_dir: Path = FIRMWARE_DIR) -> Linked:
    program = sources.read(firmware_dir / "isoline_fw" / "analysis")
    sections = {title.upper(): tuple(entries(section).values()) for title, section in tables.sections.items()}
    flattener = Flattener(program, {**heading(tables), **sections})
    doors = {name: f"{ROOT}.{name}" for name in _ENTRIES}
    inline(program, doors.values())

    methods = [method for members in program.classes.values() for method in members.values()]
    uses = mentions([*program.functions.values(), *methods, *program.statements])
    uses.update([*program.functions, *program.classes])
    # The first 128 names of a module are reached with one byte, so the commonest go first.
    wanted = [name for name, _ in uses.most_common() if is_global(name) or name in _BUILT_INS]
    names = dict(zip(wanted, naming.spread_names(len(wanted), _FRONT_GLOBALS), strict=True))
    attributes = {method.name for method in methods} - {"__init__"}
    attributes |= {name for _, name in stored_attributes(methods)}
    names |= {
        f".{name}": short for name, short in zip(sorted(attributes), reversed(list(names.values())), strict=False)
    }

    body: list[ast.stmt] = []
    for name, function in program.functions.items():
        _shorten(function, names, attributes)
        function.name = names[name]
        body.append(function)
    for name, members in program.classes.items():
        for method in members.values():
            _shorten(method, names, attributes)
            method.name = names.get(f".{method.name}", method.name)
        body.append(ast.ClassDef(names[name], [], [], [*members.values()], []))
    module = ast.Module(body + program.statements, [])
    for statement in program.statements:
        rename(statement, names)
    lines = ["from array import array", " = ".join([*(names[name] for name in wanted), "active", "None"])]
    lines += [f"{names[name]} = {name}" for name in _BUILT_INS if name in names]
    front = _FRONT.format(digest=digest(tables), **{name: names[entry] for name, entry in doors.items()})
    return Linked("\n".join([*lines, ast.unparse(module), front]), names, flattener)
