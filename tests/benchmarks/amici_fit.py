"""AMICI, and Fides over it, on one of the published problems, as equations.cpp runs modcomb.

amici_fit.py REPEATS runs FOLDER TOLERANCE VALUE...
amici_fit.py REPEATS searches FOLDER COST DRAWS SECONDS
"""

import logging
import os
import re
import sys
import time
from pathlib import Path
from typing import Any

import amici
import fides
import numpy as np
import pandas as pd
from amici.importers.antimony import MeasurementChannel, antimony2amici
from amici.sim import sundials

from harness import Array, times


class Problem:
    """Reads the few kinds of statement that these problems have, and compiles them once."""

    def __init__(self, folder: Path, tolerance: float) -> None:
        text = re.sub("#.*", "", (folder / "model.txt").read_text())
        text = re.sub(r"\bt\b", "time", text)

        def find(pattern: str) -> list[Any]:
            return re.findall(f"^{pattern}$", text, re.MULTILINE)

        bounds = {name: ends for name, *ends in find(r"parameter (\w+) in (\S+) \.\. (\S+)")}
        self.lower, self.upper = np.log10(np.array(list(bounds.values()), dtype=float)).T
        inputs, outputs = find(r"input (\w+)"), dict(find(r"output (\w+) = (.*)"))
        source = [f"{name} = 1" for name in [*bounds, *inputs]]
        source += find(r"(?:constant|state) (.*)") + find(r"\w+' = .*")
        source += [f"{name} := {value}" for name, value in find(r"(\w+) = (.*)")]
        # The cache lies beside the interpreter, so that it goes with the pinned version.
        compiled = Path(sys.prefix) / "models" / folder.name
        if not (compiled / "done").exists():
            antimony2amici(
                "\n".join(["model problem", *source, "end"]),
                model_name=folder.name,
                output_dir=compiled,
                fixed_parameters=inputs + find(r"constant (\w+) .*"),
                observation_model=[
                    MeasurementChannel(f"y{i}", formula=formula)
                    for i, formula in enumerate(outputs.values())
                ],
                compute_conservation_laws=False,
            )
            (compiled / "done").touch()
        module = amici.import_model_module(folder.name, compiled)

        data = pd.read_csv(folder / "data.csv")
        groups = data.groupby("experiment", sort=False) if inputs else [("", data)]
        self.models = []
        for _, rows in groups:
            model = module.get_model()
            model.set_timepoints(rows["time"].to_numpy(dtype=float))
            for name in inputs:
                model.set_fixed_parameter_by_id(name, float(rows[name].iloc[0]))
            model.set_parameter_scale(sundials.ParameterScaling.log10)
            self.models.append(model)
        self.order = [list(bounds).index(name) for name in model.get_free_parameter_ids()]
        self.solver = model.create_solver()
        self.solver.set_relative_tolerance(tolerance)
        self.solver.set_absolute_tolerance(tolerance / 100)
        self.solver.set_sensitivity_method(sundials.SensitivityMethod.forward)
        self.solver.set_max_steps(100_000 if tolerance < 1e-8 else 2_000)
        self.measured = data[list(outputs)].to_numpy(dtype=float)
        stated = dict(find(r"noise (\w+) from (\w+)"))
        self.noise = data[[stated[name] for name in outputs]].to_numpy() if stated else None
        self.has_equal_noise = bool(find("noise equal"))

    def simulate(self, logarithms: Array, with_slopes: bool) -> list[Any]:
        self.solver.set_sensitivity_order(sundials.SensitivityOrder(int(with_slopes)))
        for model in self.models:
            model.set_free_parameters(logarithms[self.order])
        return [sundials.run_simulation(model, self.solver) for model in self.models]

    def slopes(self, results: list[Any]) -> Array:
        """By row, output and the logarithm to the base 10 of each parameter."""
        found = np.concatenate([result.sy for result in results]).transpose(0, 2, 1)
        return found[:, :, np.argsort(self.order)]

    def cost(self, logarithms: Array, with_slopes: bool = True) -> tuple[float, Array, Array]:
        """The negative log-likelihood with the noise profiled out, as modcomb minimises it."""
        count = len(logarithms)
        results = self.simulate(logarithms, with_slopes)
        if any(result.status != 0 for result in results):
            return np.inf, np.zeros(count), np.eye(count)
        known = ~np.isnan(self.measured)
        errors = np.concatenate([result.y for result in results]) - self.measured
        noise = self.noise
        if noise is None:
            levels = np.sqrt(np.nanmean(errors**2, axis=None if self.has_equal_noise else 0))
            noise = np.broadcast_to(levels, errors.shape)
        residuals = (errors / noise)[known]
        cost = np.sum(residuals**2 + np.log(2 * np.pi * noise[known] ** 2)) / 2
        if not with_slopes:
            return cost, np.zeros(count), np.eye(count)
        jacobian = self.slopes(results)[known] / noise[known][:, None]
        return cost, jacobian.T @ residuals, jacobian.T @ jacobian


def time_runs(problem: Problem, repeats: int, values: Array) -> None:
    logarithms = np.log10(values)
    print("seconds", *times(repeats, lambda: problem.simulate(logarithms, True)))
    results = problem.simulate(logarithms, True)
    print("outputs", *np.concatenate([result.y for result in results]).ravel())
    print("slopes", *problem.slopes(results).ravel() / np.log(10))


def search(problem: Problem, seed: int, goal: float, draws: int, seconds: float) -> bool:
    """Whether it reaches the goal in time. Each start is the best of so many `draws`."""
    random = np.random.default_rng(seed)
    end = time.perf_counter() + seconds

    def cost(logarithms: Array) -> tuple[float, Array, Array]:
        found = problem.cost(logarithms)
        if found[0] <= goal:
            raise StopIteration
        return found

    while (left := end - time.perf_counter()) > 0:
        starts = random.uniform(problem.lower, problem.upper, (draws, len(problem.lower)))
        costs = [problem.cost(start, False)[0] for start in starts] if draws > 1 else [0]
        options = {fides.Options.MAXTIME: left, fides.Options.FATOL: 1e-4}
        optimiser = fides.Optimizer(cost, problem.upper, problem.lower, logging.CRITICAL, options)
        try:
            optimiser.minimize(starts[np.argmin(np.nan_to_num(costs, nan=np.inf))])
        except StopIteration:
            return True
        except (RuntimeError, ValueError):  # the start cannot be run
            continue
    return False


def main() -> None:
    repeats, task, folder, *numbers = sys.argv[1:]
    first, *others = map(float, numbers)
    # A model must be compiled with the SWIG that AMICI was.
    os.environ["PATH"] = str(Path(sys.executable).parent) + os.pathsep + os.environ["PATH"]
    logging.disable(logging.CRITICAL)
    np.seterr(all="ignore")
    problem = Problem(Path(folder), first if task == "runs" else 1e-6)
    if task == "runs":
        time_runs(problem, int(repeats), np.array(others))
        return
    for seed in range(int(repeats)):
        start = time.perf_counter()
        print("successes", int(search(problem, seed, first, int(others[0]), others[1])))
        print("durations", time.perf_counter() - start)


if __name__ == "__main__":
    main()
