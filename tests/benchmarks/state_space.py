"""A state-space model with a network, beside one of the same size in jax-sysid."""

import os
import statistics
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from harness import Array, Bench, require

GIVEN = 50
# The order, the most hidden units that give no more parameters than the peer has, and the seeds.
# Single models of the short recording vary a lot, so both sides are judged by their median.
SYSTEMS = {"tanks": (3, 7, 5), "silverbox": (2, 8, 1), "wiener_hammerstein": (6, 9, 1)}
OUR_BUDGETS = 1, 2, 4, 8, 16, 32, 64, 128  # iterations
THEIR_BUDGETS = 250, 500, 1000, 2000  # evaluations of L-BFGS-B; its examples use the last

Figures = dict[str, float]


def medians(train: Callable[[int], dict[str, Array]], seeds: int) -> Figures:
    runs = [train(seed) for seed in range(seeds)]
    return {name: statistics.median(float(run[name][0]) for run in runs) for name in runs[0]}


def first_to_reach(error: float, attempts: Iterable[Figures]) -> Figures:
    """Those of the smallest budget that reaches the error, or else the least error, and no time."""
    errors = []
    for figures in attempts:
        if figures["rmse"] <= error:
            return figures
        errors.append(figures["rmse"])
    return figures | {"rmse": min(errors), "seconds": float("inf")}


def race(bench: Bench, system: str, folder: Path) -> dict[str, float]:
    order, units, seeds = SYSTEMS[system]
    recordings = {"given": np.array([GIVEN])}
    for part, file in ("training", "train.csv"), ("test", "test.csv"):
        u, y = np.loadtxt(folder / file, delimiter=",", skiprows=1, unpack=True)
        recordings |= {f"u_{part}": u, f"y_{part}": y}
    path = bench.scratch / "recordings.npz"
    np.savez(path, allow_pickle=False, **recordings)

    def by_peer(budget: int) -> Figures:
        script = "jax_sysid_fit.py"
        figures = medians(
            lambda seed: bench.run(script, 1, system, path, seed, budget, peer="jax_sysid"), seeds
        )
        return figures | {"rmse": figures["rmse_test"]}

    def by_us(build: str, budget: int) -> Figures:
        program, sizes = f"state_space{build}", (GIVEN, order, units)
        return medians(lambda seed: bench.run(program, 1, folder, *sizes, seed, budget), seeds)

    full = by_peer(THEIR_BUDGETS[-1])
    attempts = (
        full if budget == THEIR_BUDGETS[-1] else by_peer(budget) for budget in THEIR_BUDGETS
    )
    theirs = first_to_reach(full["rmse"], attempts)
    for name in "parameters", "rmse", "seconds":
        bench.record(f"jax_sysid_state_space_{name}_{system}", theirs[name])
    speedups = {}
    for build in bench.builds:
        ours = first_to_reach(full["rmse"], (by_us(build, budget) for budget in OUR_BUDGETS))
        for name in "parameters", "rmse", "seconds":
            bench.record(f"state_space_{name}_{system}{build}", ours[name])
        speedups[build] = theirs["seconds"] / ours["seconds"]
    return speedups


def train_alone(bench: Bench, folder: Path) -> None:
    """Without the peer there is no error to reach, so this times a fixed budget on the tanks."""
    order, units, _ = SYSTEMS["tanks"]
    deviation = np.loadtxt(folder / "test.csv", delimiter=",", skiprows=1)[:, 1].std()
    for build in bench.builds:
        ours = bench.run(f"state_space{build}", 1, folder, GIVEN, order, units, 0, 8)
        require("the error, over the deviation,", ours["rmse"][0] / deviation, "at most 0.5")
        for name in "rmse", "seconds":
            bench.record(f"state_space_{name}_of_8_iterations{build}", ours[name][0])


def state_space(bench: Bench) -> None:
    """The time that a black box takes to reach jax-sysid's test error, on one thread."""
    suite = Path(os.environ.get("MODCOMB_DATA_DIR", "")) / "suite"
    if not suite.exists():
        bench.omit("state_space_speedup_jax_sysid", "skipped: MODCOMB_DATA_DIR has no suite")
        return
    if not bench.has_peer("jax_sysid"):
        train_alone(bench, suite / "tanks")
        return
    speedups = [race(bench, system, suite / system) for system in SYSTEMS]
    for build in bench.builds:
        worst = min(speedup[build] for speedup in speedups)
        bench.record(f"state_space_speedup_jax_sysid{build}", worst, "at least 10")
