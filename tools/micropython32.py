"""Unpacks Debian's 32-bit MicroPythons into the cache, and prints the paths of programs that start them.

    python -m tools.micropython32

A 64-bit MicroPython hides the overflows that a board would have. The one for ARM also runs an RP2040's machine code.
"""

import platform
import shutil
import sys
import tempfile
from pathlib import Path

from isoline.errors import IsolineError
from isoline.files import cache_dir
from isoline.folders import building
from tools import debian

_PACKAGES = ("micropython", "libc6", "libgcc-s1", "libffi8", "libmbedcrypto16", "libmbedtls21", "libmbedx509-7")
_START = {
    "i386": 'lib="$root/usr/lib/i386-linux-gnu"\nexec "$lib/ld-linux.so.2" --library-path "$lib"',
    "armhf": 'exec qemu-arm-static -L "$root"',
}


def install(arm: bool = False) -> Path:
    """The wrapper's path. Nothing is fetched if it is there already."""
    architecture = "i386" if platform.machine() == "x86_64" and not arm else "armhf"
    folder = cache_dir().absolute() / f"micropython-{architecture}"
    if not (folder / "micropython").is_file():
        if architecture == "armhf" and not shutil.which("qemu-arm-static"):
            raise IsolineError("the one for ARM needs Debian's qemu-user-static to run it")
        with building(folder, proof="micropython") as draft, tempfile.TemporaryDirectory() as state:
            debian.Archive(Path(state), architecture).unpack(_PACKAGES, draft / "root")
            (draft / "root/lib").symlink_to("usr/lib")
            wrapper = draft / "micropython"
            wrapper.write_text(
                f'#!/bin/sh\nroot="${{0%/*}}/root"\n{_START[architecture]} "$root/usr/bin/micropython" "$@"\n'
            )
            wrapper.chmod(0o755)
            if int(debian.run(wrapper, "-c", "import sys; print(sys.maxsize)")) != 2**31 - 1:
                raise IsolineError("the unpacked MicroPython is not a 32-bit one")
    return folder / "micropython"


if __name__ == "__main__":
    try:
        print(install(), install(arm=True), sep="\n")
    except IsolineError as error:
        sys.exit(f"No 32-bit MicroPython: {error}")
