"""Fixtures for the databases and the MicroPythons."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from isoline.engines.micropython import find
from isoline.errors import IsolineError
from tests.support import prerequisites
from tools import micropython32 as debian_micropython

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def require():
    return prerequisites.require


@pytest.fixture(scope="session")
def data(require):
    """The folder that holds the public databases, one folder each."""
    folder = os.environ.get("ISOLINE_DATA")
    require(folder and Path(folder).is_dir(), "ISOLINE_DATA does not name a folder of PhysioNet databases")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def micropython64():
    """The command that users' computers run the firmware with."""
    return find()


@pytest.fixture(scope="session")
def micropython32(require):
    """The command of a MicroPython with a board's word size."""
    try:
        return [os.environ.get("ISOLINE_MICROPYTHON32") or str(debian_micropython.install())]
    except (IsolineError, OSError) as error:
        return require(None, f"no 32-bit MicroPython (ISOLINE_MICROPYTHON32 names one): {error}")


@pytest.fixture(scope="session")
def micropython_arm(require):
    """The command of a MicroPython that runs an RP2040's machine code."""
    try:
        return [str(debian_micropython.install(arm=True))]
    except (IsolineError, OSError) as error:
        return require(None, f"no MicroPython for ARM: {error}")


@pytest.fixture(scope="session", params=["64", "32"], ids=["64-bit", "32-bit"])
def micropython(request):
    return request.getfixturevalue(f"micropython{request.param}")
