"""What the benchmarks share: running a contestant, and keeping the results."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import numpy as np
from environments import python_of
from numpy.typing import NDArray

Array = NDArray[np.float64]
Size = TypeVar("Size")
HERE = Path(__file__).resolve().parent

# Open MPI would refuse a container's root user, and more ranks than cores.
OPEN_MPI_ANYWHERE = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
}


def times(repeats: int, work: Callable[[], object]) -> list[float]:
    """The seconds of so many runs, with no warm-up, like `times` of measure.hpp."""
    found = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        found.append(time.perf_counter() - start)
    return found


def read_array(path: str, columns: int) -> Array:
    """What `Bench.save_array` wrote."""
    return np.fromfile(path).reshape(columns, -1).T


def require_agreement(name: str, found: Array, expected: Array, tolerance: float) -> None:
    """A time counts only if the answer is right."""
    gap = np.linalg.norm(found - expected) / np.linalg.norm(expected)
    if not gap <= tolerance:
        sys.exit(f"{name} is off by {gap:.1e}; expected at most {tolerance:.0e}")


def require(name: str, value: float, expected: str) -> None:
    """Checks an answer that has no reference to agree with. `expected` reads like a target."""
    if not meets(value, expected):
        sys.exit(f"{name} is {value:.3g}; expected {expected}")


def meets(value: float, target: str) -> bool:
    """A target reads "at least A", "at most B" or "A to B". NaN meets none."""
    match target.split():
        case ["at", "least", least]:
            return value >= float(least)
        case ["at", "most", most]:
            return value <= float(most)
        case [least, "to", most]:
            return float(least) <= value <= float(most)
    raise ValueError(f"the target is '{target}'; expected 'at least A', 'at most B' or 'A to B'")


@dataclass
class SuiteOptions:
    """How the suite runs `identify`, and on which sets; none means all."""

    effort: str = "normal"
    seed: int = 0
    sets: list[str] = field(default_factory=list)


@dataclass
class Bench:
    """The folders and options of one run, and its results."""

    programs: Path
    identify: Path
    scratch: Path
    with_peers: bool = True
    is_toy: bool = False  # small problems, which check the answers and judge no target
    repeats: int | None = None  # in place of each benchmark's own number
    suite: SuiteOptions = field(default_factory=SuiteOptions)
    results: dict[str, float] = field(default_factory=dict)
    misses: list[str] = field(default_factory=list)

    def size(self, full: Size, *, toy: Size) -> Size:
        return toy if self.is_toy else full

    @property
    def builds(self) -> list[str]:
        """The suffixes of programs and results: -O3 -march=native, and plain -O2."""
        return self.size(["", "_portable"], toy=[""])

    def save_array(self, name: str, array: Array) -> Path:
        """As raw doubles, column by column."""
        path = self.scratch / name
        array.T.tofile(path)
        return path

    def has_peer(self, peer: str) -> bool:
        """Installs it if need be, and reports it as missing if that fails."""
        if not self.with_peers:
            return False
        found = python_of(peer) is not None
        if not found:
            self.omit(peer, "missing: it could not be installed")
        return found

    def command_of(self, program: str) -> list[str]:
        """The binary that holds a compiled program, and its name there."""
        name = program.removesuffix("_portable")
        build = "_mpi" if name == "mpi_traffic" else program.removeprefix(name)
        return [str(self.programs / f"benchmarks{build}"), name]

    def run(
        self, contestant: str, threads: int, *arguments: object, peer: str = "", ranks: int = 0
    ) -> dict[str, Array]:
        """Runs a Python peer or a compiled program, and reads its lines of "name value..."."""
        if contestant.endswith(".py"):
            command = [str(python_of(peer)) if peer else sys.executable, str(HERE / contestant)]
        else:
            command = self.command_of(contestant)
        # A forced kernel would slow the peer's BLAS.
        environment = {k: v for k, v in os.environ.items() if not k.startswith("OPENBLAS_")}
        environment |= {"OMP_NUM_THREADS": str(threads), "MKL_NUM_THREADS": str(threads)}
        if ranks > 0:
            command = ["mpiexec", "-n", str(ranks), *command]
            environment |= OPEN_MPI_ANYWHERE
        command += map(str, arguments)
        output = subprocess.check_output(command, env=environment, text=True)
        found: dict[str, list[str]] = {}
        for name, *values in map(str.split, output.splitlines()):
            found.setdefault(name, []).extend(values)
        return {name: np.array(values, dtype=float) for name, values in found.items()}

    def best_of(
        self, repeats: int, contestant: str, threads: int, *arguments: object, peer: str = ""
    ) -> dict[str, Array]:
        """Like `run`, for a contestant that repeats its work. Of each time it keeps the shortest.

        The best of more runs is shorter, so give every side of a comparison the same `repeats`.
        """
        repeats = self.repeats or repeats
        found = self.run(contestant, threads, repeats, *arguments, peer=peer)
        for name, values in found.items():
            if name.endswith("seconds"):
                if len(values) != repeats:
                    sys.exit(f"{contestant} timed {name} {len(values)} times; expected {repeats}")
                found[name] = values.min(keepdims=True)
        return found

    def record(self, name: str, value: float, target: str = "") -> None:
        """Prints a row of the table, and keeps it for results.csv."""
        self.results[name] = value
        missed = ", missed" if not self.judge(name, value, target) else ""
        shown = self.size(target, toy="")
        print(f"  {name:<56} {value:>10.3g}  {shown}{missed}", flush=True)

    def judge(self, name: str, value: float, target: str) -> bool:
        """Whether there is no target or it is met. A miss is kept for the end of the run."""
        # A toy run reads the target too, so that it finds one that is misspelt.
        is_met = not target or meets(value, target) or self.is_toy
        if not is_met:
            self.misses.append(f"{name} is {value:.3g}; the target is {target}")
        return is_met

    def omit(self, name: str, reason: str) -> None:
        """Prints a row that has no figure."""
        print(f"  {name:<56} {reason}", flush=True)
