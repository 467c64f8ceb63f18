"""Loops with output and move limits, whose quadratic programs DAQP and OSQP solve again.

Each side runs through all programs in order, and keeps its active set or its iterates. With a
constant model, each keeps its factors too. The peers are handed the Hessian, and get the limits on
the outputs as hard ones, which is the easier problem.
"""

import ctypes
import itertools
import subprocess
import sys
import tarfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
import scipy.sparse
from optimality import require_optimal

from harness import HERE, Array, Bench, require_agreement

STEPS = 1020
WARM_UP = 20  # of those steps, which are left out of the figures
ACCURACY = 1e-4  # of a control's range of 2, in 99% of the plans
Run = tuple[Array, Array]  # the seconds and the plan of each step


@dataclass
class Programs:
    """As control_limits.cpp writes them, a row for each step."""

    rows: Array
    unknowns: int
    is_constant: bool

    @property
    def limits(self) -> int:
        return int(self.rows.shape[1] - self.unknowns) // (self.unknowns + 2)

    def parts(self, step: int) -> list[Array]:
        """H, f, [I; A], lower and upper."""
        n, m = self.unknowns, self.limits
        h, f, a, lower, upper = np.split(self.rows[step], np.cumsum([n * n, n, (m - n) * n, m]))
        return [h.reshape(n, n), f, np.vstack([np.eye(n), a.reshape(-1, n)]), lower, upper]


def build_daqp(folder: Path) -> ctypes.CDLL:
    """From its source package, with its own flags and for this processor, like modcomb."""
    pip = [sys.executable, "-m", "pip", "download", "-q", "--disable-pip-version-check"]
    package = f"daqp=={version('daqp')}"
    subprocess.run([*pip, "--no-deps", "--no-binary=daqp", "-d", str(folder), package], check=True)
    with tarfile.open(next(folder.glob("daqp-*.tar.gz"))) as archive:
        archive.extractall(folder, filter="data")
    source = next(folder.glob("daqp-*/csrc"))
    flags = "-O3 -march=native -fassociative-math -fno-signed-zeros -fno-trapping-math"
    flags += " -shared -fPIC -fno-semantic-interposition -Wl,-Bsymbolic"
    files = map(str, [HERE / "daqp_loop.c", *source.glob("src/*.c")])
    library = str(folder / "daqp_loop.so")
    command = ["cc", *flags.split(), f"-I{source}/include", *files, "-lm", "-o", library]
    subprocess.run(command, check=True)
    return ctypes.CDLL(library)


def by_daqp(library: ctypes.CDLL, programs: Programs, tolerance: float) -> Run:
    seconds, plans = np.zeros(STEPS), np.zeros((STEPS, programs.unknowns))
    arrays = (ctypes.c_void_p(array.ctypes.data) for array in (programs.rows, plans, seconds))
    sizes = programs.unknowns, programs.limits, STEPS
    if library.solve_all(*sizes, programs.is_constant, ctypes.c_double(tolerance), *arrays):
        sys.exit("DAQP failed on a program")
    return seconds, plans


def by_osqp(programs: Programs, tolerance: float) -> Run:
    """Its own times, of an update and a solve."""
    import osqp  # a toy run does not install it

    h, f, a, lower, upper = programs.parts(0)
    # The entries that are ever not zero, in the order of a sparse matrix's data.
    in_h, in_a = np.triu(np.ones_like(h)).T > 0, (a != 0).T
    solver = osqp.OSQP()
    sparse_h = scipy.sparse.csc_matrix(in_h.T.astype(float))
    sparse_h.data = h.T[in_h]
    settings = {"eps_abs": tolerance, "eps_rel": tolerance, "verbose": False, "max_iter": 20_000}
    solver.setup(sparse_h, f, scipy.sparse.csc_matrix(a), lower, upper, **settings)
    seconds, plans = [], []
    for step in range(STEPS):
        h, f, a, lower, upper = programs.parts(step)
        matrices = {} if programs.is_constant else {"Px": h.T[in_h], "Ax": a.T[in_a]}
        solver.update(q=f, l=lower, u=upper, **matrices)
        found = solver.solve(raise_error=False)
        seconds.append(found.info.update_time + found.info.solve_time)
        plans.append(found.x.copy())
    return np.array(seconds), np.array(plans)


def error_of(run: Run, plans: Array) -> float:
    return float(np.percentile(np.abs(run[1] - plans).max(axis=1), 99)) / 2


def accurate(solve: Callable[[float], Run], plans: Array) -> Callable[[], Array]:
    """A loop at the loosest tolerance that is accurate enough, which gives its times."""
    for tolerance in 10.0 ** -np.arange(3, 9):
        if error_of(solve(tolerance), plans) <= ACCURACY:
            break
    return lambda: solve(tolerance)[0]


def best_figures(loops: list[Array]) -> Array:
    """The median, the 99th percentile and the maximum of single steps, each of its best loop.

    That leaves out the moments in which the machine did something else.
    """
    return np.asarray(
        1e6 * np.percentile(np.array(loops)[:, WARM_UP:], [50, 99, 100], axis=1).min(axis=1)
    )


def race(bench: Bench, daqp: ctypes.CDLL | None, plant: str, model: str, horizon: int) -> None:
    case = f"{plant}_{model}_h{horizon}"
    steps = bench.size(STEPS, toy=120)
    ours = partial(bench.run, "control_limits", 1, plant, model, horizon, steps)

    def record(name: str, loops: list[Array]) -> None:
        for figure, value in zip(("median", "p99", "max"), best_figures(loops), strict=True):
            bench.record(f"{name}_{figure}_{case}", value)

    def take_turns(
        name: str, peer: Callable[[], Array], repeats: int, target: int
    ) -> list[dict[str, Array]]:
        pairs = [(ours(), peer()) for _ in range(bench.repeats or repeats)]
        own = best_figures([run["solve_seconds"] for run, _ in pairs])
        record(name, [seconds for _, seconds in pairs])
        speedup = best_figures([seconds for _, seconds in pairs])[0] / own[0]
        bench.record(f"speedup_{name}_{case}", speedup, f"at least {target}")
        return [run for run, _ in pairs]

    file = bench.scratch / "programs"
    plans = ours(file)["plan"].reshape(steps, -1)
    programs = Programs(np.fromfile(file).reshape(steps, -1), plans.shape[1], model == "constant")
    if bench.is_toy:
        for step, plan in enumerate(plans):
            require_optimal(plan, *programs.parts(step))
    if daqp is None:
        runs = [ours() for _ in range(bench.repeats or 30)]
    else:
        exact = by_daqp(daqp, programs, 1e-10)[1]
        require_agreement("the plans, against DAQP,", plans, exact, 1e-5)
        take_turns(
            "osqp", accurate(partial(by_osqp, programs), plans), 2, 3
        )  # a loop takes seconds
        runs = take_turns("daqp", accurate(partial(by_daqp, daqp, programs), plans), 30, 1)
    record("solve", [run["solve_seconds"] for run in runs])
    record("step", [run["step_seconds"] for run in runs])


def control_limits(bench: Bench) -> None:
    """Control with output and move limits, in microseconds of single steps."""
    daqp = build_daqp(bench.scratch) if bench.with_peers else None
    horizons = bench.size([10, 30], toy=[10])
    for case in itertools.product(("servo", "tanks"), ("constant", "changing"), horizons):
        race(bench, daqp, *case)
