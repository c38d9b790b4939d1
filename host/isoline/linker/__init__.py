"""Joins the firmware's analysis and one profile's tables into one MicroPython module, beside one that sets it up.

The sources run as they are, too. Linked, they do the same in far less time and heap, since MicroPython looks up every
name as it runs, and keeps every name, function, class and module on the heap.
"""

import ast
from dataclasses import dataclass
from pathlib import Path

from isoline.files import FIRMWARE_DIR
from isoline.linker import naming, sources
from isoline.linker.flatten import ROOT, Flattener, stored_attributes
from isoline.linker.initial import split_off
from isoline.linker.inline import inline
from isoline.linker.kernels import pass_globals
from isoline.linker.slots import assign_slots
from isoline.linker.sources import Program
from isoline.linker.trees import blocks, is_global, is_viper, local_names, mentions, rename
from isoline.tables import Tables
from isoline.tables.exports import digest, entries, heading

_ENTRIES = ("__init__", "feed", "finish", "_run_frame")  # the last is where the stages are traced
_BUILT_INS = ("abs", "len", "max", "min", "sum")  # these would be looked for among all the globals first
_FRONT = """
class Pipeline:
    def __init__(self, tables, emit, start=0):
        from .initial import build
        build(self, tables, emit, start)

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
        {feed}(samples if type(samples) is array else array("h", samples), count)

    def finish(self):
        if active is not self:
            self.resume()
        {finish}()
"""
_INITIAL = """
import sys
from array import array
from . import pipeline as m

{functions}

def build(self, tables, emit, start):
    del sys.modules[__name__], sys.modules["isoline_fw.analysis"].initial
    if tables.DIGEST != {digest!r}:
        raise ValueError("the analysis was linked with other tables: run isoline flash")
    self.state = None
    self.resume()
    {construct}(emit, start)
"""
_FRONT_GLOBALS = ("__name__", "__file__", "array", "active", "Pipeline")


@dataclass(frozen=True)
class Linked:
    """`modules` has the sources that take the place of all those in `isoline_fw.analysis`.

    `pipeline` is the analysis. `initial` sets up its state, and then leaves the heap with the tables that it copied.
    The state is in the module's globals. A second Pipeline puts that of the first aside until the first is fed again.
    """

    modules: dict[str, str]
    names: dict[str, str]  # the short name of each global, and of each attribute
    _flattener: Flattener

    def locate(self, path: str) -> str:
        """Where in the module that is which the sources have at `pipeline.PATH`."""
        return ".".join(self.names[name] for name in self._flattener.locate(path))


def _shortened(function: ast.FunctionDef, title: str, names: dict[str, str]) -> ast.FunctionDef:
    """Viper's locals have types, and registers by their order, so they keep their own slots."""
    if is_viper(function):
        slots = {name: at for at, name in enumerate(local_names(function))}
        names = {name: short for name, short in names.items() if name not in _BUILT_INS}
    else:
        slots = assign_slots(function)
    stored = [names[name] for name in mentions(function.body, ast.Store) if is_global(name) and "." not in names[name]]
    rename(function, names | {name: f"v{slot}" for name, slot in slots.items()})
    for block in blocks(function):
        block[:] = [statement for statement in block if not _copies_itself(statement)] or [ast.Pass()]
    for node in ast.walk(function):
        if isinstance(node, ast.Attribute):
            node.attr = names.get(f".{node.attr}", node.attr)
    for node in ast.walk(function):  # last, since it turns trees into text
        match node:
            case ast.Assign([ast.Tuple()], ast.Tuple(values)):
                node.value = ast.Name(", ".join(map(ast.unparse, values)))  # in brackets, a tuple would be made
    if stored:
        function.body.insert(0, ast.Global(stored))
    function.name = names[title]
    return function


def _copies_itself(statement: ast.stmt) -> bool:
    match statement:
        case ast.Assign([ast.Name(target)], ast.Name(source)):
            return target == source
    return False


def _short_names(program: Program, setting_up: dict[str, ast.FunctionDef]) -> dict[str, str]:
    """For the globals, and, with a dot in front, for the attributes of the classes that are left."""
    uses = mentions(program.bodies())
    uses.update([*program.functions, *program.classes])
    uses.update(dict.fromkeys((name for name in mentions(setting_up.values()) if name not in setting_up), 0))
    # The first 128 names of a module are reached with one byte, so the commonest go first.
    wanted = [name for name, _ in uses.most_common() if is_global(name) or name in _BUILT_INS]
    spread = naming.spread_names(len(wanted), _FRONT_GLOBALS)
    attributes = {method.name for method in program.methods()}
    attributes |= {name for _, name in stored_attributes([*program.methods(), *setting_up.values()])}
    dotted = (f".{name}" for name in sorted(attributes))
    return dict(zip(wanted, spread, strict=True)) | dict(zip(dotted, spread, strict=False))


def _pipeline(program: Program, names: dict[str, str]) -> str:
    variables = [short for name, short in names.items() if not name.startswith(".")]
    lines = ["from array import array", " = ".join([*variables, "active", "None"])]
    lines += [f"{names[name]} = {name}" for name in _BUILT_INS if name in names]
    lines += [ast.unparse(_shortened(function, name, names)) for name, function in program.functions.items()]
    for owner, members in program.classes.items():
        methods: list[ast.stmt] = [_shortened(method, f".{name}", names) for name, method in members.items()]
        lines.append(ast.unparse(ast.ClassDef(names[owner], [], [], methods, [])))
    return "\n".join([*lines, _FRONT.format(feed=names[f"{ROOT}.feed"], finish=names[f"{ROOT}.finish"])])


def _initial(setting_up: dict[str, ast.FunctionDef], names: dict[str, str], tables: Tables) -> str:
    seen = {name: short if name.startswith(".") else f"m.{short}" for name, short in names.items()}
    seen |= {name: f"f{number}" for number, name in enumerate(setting_up)}
    functions = "\n".join(ast.unparse(_shortened(function, name, seen)) for name, function in setting_up.items())
    return _INITIAL.format(functions=functions, digest=digest(tables), construct=seen[f"{ROOT}.__init__"])


def link(tables: Tables, firmware_dir: Path = FIRMWARE_DIR) -> Linked:
    program = sources.read(firmware_dir / "isoline_fw" / "analysis")
    sections = {title.upper(): tuple(entries(section).values()) for title, section in tables.sections.items()}
    flattener = Flattener(program, {**heading(tables), **sections})
    inline(program, [f"{ROOT}.{name}" for name in _ENTRIES])
    pass_globals(program)
    setting_up = split_off(program, f"{ROOT}.__init__")
    names = _short_names(program, setting_up)
    modules = {"pipeline": _pipeline(program, names), "initial": _initial(setting_up, names, tables)}
    return Linked(modules, names, flattener)
