"""What the benchmarks share: running a contestant, and keeping the results."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
HERE = Path(__file__).resolve().parent


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def require_agreement(name: str, found: Array, expected: Array, tolerance: float) -> None:
    """A time counts only if the answer is right."""
    gap = np.linalg.norm(found - expected) / np.linalg.norm(expected)
    if not gap <= tolerance:
        sys.exit(f"{name} is off by {gap:.1e}; expected at most {tolerance:.0e}")


@dataclass
class Bench:
    """The folders of one run, and its results."""

    programs: Path
    scratch: Path
    results: dict[str, float] = field(default_factory=dict)

    def save_array(self, name: str, array: Array) -> Path:
        """As raw doubles, column by column."""
        path = self.scratch / name
        array.T.tofile(path)
        return path

    def run(self, contestant: str, threads: int, *arguments: object) -> dict[str, Array]:
        """Runs a Python peer or a compiled program, and reads its lines of "name value..."."""
        if contestant.endswith(".py"):
            command = [sys.executable, str(HERE / contestant)]
        else:
            command = [str(self.programs / f"benchmark_{contestant}")]
        # A forced kernel would slow the peer's BLAS.
        environment = {k: v for k, v in os.environ.items() if not k.startswith("OPENBLAS_")}
        environment |= {"OMP_NUM_THREADS": str(threads), "MKL_NUM_THREADS": str(threads)}
        command += map(str, arguments)
        output = subprocess.check_output(command, env=environment, text=True)
        found: dict[str, list[str]] = {}
        for name, *values in map(str.split, output.splitlines()):
            found.setdefault(name, []).extend(values)
        return {name: np.array(values, dtype=float) for name, values in found.items()}

    def record(self, name: str, value: float, target: str = "") -> None:
        """Prints a row of the table, and keeps it for results.csv."""
        self.results[name] = value
        print(f"  {name:<40} {value:>10.3g}  {target}", flush=True)
