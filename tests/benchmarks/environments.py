"""A virtual environment for each large or conflicting peer, installed when it is first needed."""

import os
import subprocess
from functools import cache
from pathlib import Path

PINS = Path(__file__).resolve().parent / "pins"
SCRIPTS = PINS.parents[2] / "cmake/scripts.sh"


@cache
def python_of(peer: str) -> Path | None:
    """The interpreter that has pins/PEER.txt, unless that cannot be installed."""
    # pykoopman asks for PyTorch, Jupyter and Sphinx, so its pins list all that it really needs.
    options = {"PIP_NO_DEPS": "1"} if peer == "pykoopman" else {}
    script = 'source "$1" && python_environment "$2" "$3"'
    installed = subprocess.run(
        ["bash", "-c", script, "bash", str(SCRIPTS), peer, str(PINS / f"{peer}.txt")],
        env=os.environ | options,
        stdout=subprocess.PIPE,
        text=True,
    )
    return Path(installed.stdout.strip()) / "bin/python" if installed.returncode == 0 else None
