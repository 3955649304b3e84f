"""The `pcmp` command, which the package installs."""

import signal
import sys
from importlib.metadata import files
from pathlib import Path

from . import _native


def main() -> int:
    # Python's own handler would keep Ctrl-C from ending a wait for input.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(sys.argv)


def executable() -> str:
    """The path of the `pcmp` command that came with this package.

    Pyomo needs it only where the environment is not activated, as in many notebooks:
    `SolverFactory("pcmp", executable=pcmp.executable())`.

    Raises:
        FileNotFoundError: If the package was installed without its command.
    """
    for file in files("pcmp") or []:
        if file.name in ("pcmp", "pcmp.exe"):
            return str(Path(str(file.locate())).resolve())
    raise FileNotFoundError("the package pcmp was installed without its command")
