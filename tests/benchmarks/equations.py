"""Fits of equations: beside AMICI, on the published problems, and as the data grow."""

import csv
import os
from pathlib import Path

import numpy as np
from equation_cases import growth, identify, stiff_systems
from scipy.stats import gmean

from harness import Array, Bench, require, require_agreement

RACED = "pinene", "bruno_carotenoids", "boehm_stat5", "crauste_tcells"
HARD = {"elowitz_repressilator": -65.53, "borghans_calcium": -95.19}
AMICI_TOLERANCE = 1e-6
RUNS, SEARCHES, SEEDS = 100, 20, 10
MOST_SECONDS = 10  # of one of AMICI's searches


def rows_of(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file))


def goal_of(folder: Path, problem: dict[str, str]) -> float:
    """The negative log-likelihood at which a search has reached the published optimum."""
    optimum = float(problem["optimum"])
    if problem["objective"] == "negative_log_likelihood":
        return optimum + 0.1
    count = sum(len(row) - 1 for row in rows_of(folder / "data.csv") if all(row.values()))
    return float(count / 2 * (np.log(2 * np.pi * optimum * (1 + 1e-4) / count) + 1))


def errors(found: dict[str, Array], exact: dict[str, Array]) -> Array:
    """The relative errors of the outputs, and of their sensitivities."""
    norm = np.linalg.norm
    return np.array([norm(found[k] - exact[k]) / norm(exact[k]) for k in ("outputs", "slopes")])


def race_runs(bench: Bench, folder: Path) -> float | None:
    """modcomb takes the loosest tolerance from which on neither error exceeds AMICI's."""
    program = "equation_runs" + bench.builds[-1]
    values = [row["value"] for row in rows_of(folder / "best.csv")]
    exact = bench.run(program, 1, 1, folder, bench.size(1e-11, toy=1e-7), *values)
    tolerance, peer = 1e-4, None
    if bench.has_peer("amici"):
        tight = bench.run("amici_fit.py", 1, 1, "runs", folder, 1e-12, *values, peer="amici")
        require_agreement(f"{folder.name}, against AMICI,", exact["slopes"], tight["slopes"], 1e-3)
        arguments = "runs", folder, AMICI_TOLERANCE, *values
        peer = bench.best_of(RUNS, "amici_fit.py", 1, *arguments, peer="amici")
        for trial in 10 ** np.arange(-9, -1.9, 0.25):
            ours = bench.run(program, 1, 1, folder, trial, *values)
            if any(errors(ours, exact) > errors(peer, exact)):
                break
            tolerance = trial
    ours = bench.best_of(RUNS, program, 1, folder, tolerance, *values)
    require(f"the error of {folder.name}", errors(ours, exact)[0], "at most 0.01")
    for side, result in ("", ours), ("_amici", peer):
        if result is not None:
            bench.record(f"{folder.name}_run_seconds{side}", result["seconds"][0])
            bench.record(f"{folder.name}_sensitivity_error{side}", errors(result, exact)[1])
    return None if peer is None else float(peer["seconds"][0] / ours["seconds"][0])


def race_searches(bench: Bench, folder: Path, goal: float) -> float | None:
    """AMICI is timed with and without modcomb's screening of starts, and its better time counts."""
    repeats = bench.repeats or SEARCHES
    ours = bench.run("equation_searches" + bench.builds[-1], 1, repeats, folder, goal)
    bench.record(f"{folder.name}_search_seconds", ours["durations"].mean())
    if not bench.has_peer("amici"):
        return None
    means = []
    for draws in 1, 8:
        arguments = repeats, "searches", folder, goal, draws, MOST_SECONDS
        peer = bench.run("amici_fit.py", 1, *arguments, peer="amici")
        # Without any success, this credits it with one at the last moment.
        means.append(peer["durations"].sum() / max(peer["successes"].sum(), 1))
        bench.record(f"{folder.name}_successes_amici_of_{draws}_draws", peer["successes"].sum())
    bench.record(f"{folder.name}_search_seconds_amici", min(means))
    return float(min(means) / ours["durations"].mean())


def reach_optimum(bench: Bench, folder: Path, problem: dict[str, str]) -> None:
    """The whole program on all cores, with its error bars and its report."""
    name, optimum = problem["name"], float(problem["optimum"])
    is_sum = problem["objective"] == "sum_of_squares"
    goal = HARD.get(name, optimum * (1 + 1e-4) if is_sum else optimum + 0.1)
    flags = ["--effort", "thorough" if name in HARD else bench.suite.effort]
    flags += ["--segment", "experiment"] if "experiment" in rows_of(folder / "data.csv")[0] else []
    seeds = range(bench.repeats or SEEDS)
    files = folder / "data.csv", folder / "model.txt"
    runs = [identify(bench, *files, *flags, "--seed", seed) for seed in seeds]
    worst = max(run[problem["objective"]] for run in runs)
    bench.record(f"{name}_worst_objective", worst, f"at most {goal:.8g}")
    limit = 600 if name in HARD else 30
    bench.record(f"{name}_most_seconds", max(run["seconds"] for run in runs), f"at most {limit}")


def equations(bench: Bench) -> None:
    """Equations from text: runs and searches beside AMICI, published optima, and growth."""
    stiff_systems(bench)
    growth(bench)
    if "MODCOMB_DATA_DIR" not in os.environ:
        bench.omit("search_speedup_amici", "skipped: MODCOMB_DATA_DIR is not set")
        return
    root = Path(os.environ["MODCOMB_DATA_DIR"]) / "equations"
    problems = {row["name"]: row for row in rows_of(root / "problems.csv")}
    raced = bench.size(RACED, toy=RACED[:1])
    runs = [race_runs(bench, root / name) for name in raced]
    searches = [race_searches(bench, root / n, goal_of(root / n, problems[n])) for n in raced]
    if None not in runs + searches:
        bench.record("sensitivities_speedup_amici", gmean(runs), "at least 15")
        bench.record("search_speedup_amici", gmean(searches), "at least 50")
    for name in bench.size(list(problems), toy=["box_bod"]):
        if name in HARD and bench.suite.effort != "thorough":
            bench.omit(f"{name}_worst_objective", "skipped: it takes --effort thorough")
        elif name in HARD or bench.suite.effort != "thorough":
            reach_optimum(bench, root / name, problems[name])
