"""What the linked analysis must do beyond equalling the reference, which tests/firmware/analysis holds."""

import ast
import subprocess

import pytest

from isoline import engines
from isoline.engines.firmware import install
from isoline.files import FIRMWARE_DIR
from isoline.linker.slots import assign_slots
from isoline.tables import load
from tests.support.hostile import heartbeats, hostile

START = """
import sys
from array import array
sys.path.insert(0, sys.argv[1])
import isoline_tables
from isoline_fw.analysis.pipeline import Pipeline
def start(name):
    events = []
    with open(sys.argv[1] + "/" + name, "rb") as file:
        return Pipeline(isoline_tables, lambda *event: events.append(list(event))), array("h", file.read()), events
"""
SIGNALS = {"one": heartbeats()[:8000], "other": hostile()[:8000]}


@pytest.fixture
def run(micropython32, tmp_path):
    install(tmp_path, load(), FIRMWARE_DIR, linked=True)
    for name, samples in SIGNALS.items():
        (tmp_path / name).write_bytes(samples.tobytes())
    return lambda code: subprocess.run([*micropython32, "-c", START + code, tmp_path], capture_output=True, text=True)


def test_two_pipelines_fed_in_turn_keep_apart(run):
    done = run("""
both = start("one"), start("other")
for at in range(0, 8000, 500):
    for pipeline, samples, _ in both:
        pipeline.feed(memoryview(samples)[at:], 500)
for pipeline, _, _ in both:
    pipeline.finish()
print([events for _, _, events in both])
""")
    assert ast.literal_eval(done.stdout) == [engines.run("reference", load(), one).tolist() for one in SIGNALS.values()]


def test_the_setting_up_does_not_stay(run):
    done = run("start('one'); print([name for name in sys.modules if 'analysis.' in name])")
    assert done.stdout.strip() == "['isoline_fw.analysis.pipeline']"


def test_other_tables_are_refused(run):
    done = run("isoline_tables.DIGEST = 'other'; start('one')")
    assert "linked with other tables" in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("body", "shared"),
    [
        ("a = n; print(a); b = n; print(b, n)", True),
        ("a = n; b = n + 1; print(a, b, n)", False),
        ("a = 0\n while n:\n  print(a)\n  b = n + 1\n  print(b)", False),
        ("a = 0\n while n:\n  print(a)\n  b = n + 1\n  print(b)\n  a = n + 2", True),
        ("a = 0\n while n:\n  print(a)\n  b = n + 1\n  if b: continue\n  a = n + 2", False),
    ],
)
def test_locals_share_a_slot_only_if_never_needed_together(body, shared):
    slots = assign_slots(ast.parse(f"def f(n):\n {body}").body[0])
    assert (slots["a"] == slots["b"]) == shared
