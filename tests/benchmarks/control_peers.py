"""The fish's control problems, solved again by L-BFGS-B, OSQP and DAQP.

Every peer gets the same warm start as modcomb, and controls scaled by their range. Every side
solves the first few problems as a warm-up, and is then timed once on each problem. The peers are
imported where they are used, because a toy run does not install them.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.sparse
from optimality import require_optimal
from scipy.optimize import Bounds, minimize

from harness import Array, Bench, require_agreement

ACCURACY = 1e-4  # of a control's range, in 99% of the plans
WARM_UP = 20  # problems
Result = tuple[Array, float]


@dataclass
class Problem:
    """One control step."""

    a: Array
    b: Array  # for each stage
    q: Array
    r: Array
    lower: Array
    upper: Array
    z: Array
    reference: Array
    start: Array
    plan: Array

    def cost(self, plan: Array) -> tuple[float, Array]:
        """With its exact gradient."""
        controls = plan.reshape(-1, 2)
        pushes = np.einsum("kij,kj->ki", self.b, controls)
        errors = np.empty_like(self.reference)
        z = self.z
        for k, push in enumerate(pushes):
            z = self.a @ z + push
            errors[k] = z[:3]
        errors -= self.reference
        pulls = np.zeros_like(pushes)
        pulls[:, :3] = self.q * errors
        for k in range(len(pulls) - 1, 0, -1):
            pulls[k - 1] += pulls[k] @ self.a
        slopes = np.einsum("kij,ki->kj", self.b, pulls) + self.r * controls
        return float(np.sum(self.q * errors**2) + np.sum(self.r * controls**2)), 2 * slopes.ravel()

    def quadratic(self) -> tuple[Array, Array]:
        """H and f of the same cost, x'Hx / 2 + f'x."""
        count = len(self.start)
        response = np.zeros((len(self.z), count + 1))
        response[:, -1] = self.z
        rows = []
        for k, b in enumerate(self.b):
            response = self.a @ response
            response[:, 2 * k : 2 * k + 2] = b
            rows.append(np.sqrt(self.q)[:, None] * response[:3])
            rows[-1][:, -1] -= np.sqrt(self.q) * self.reference[k]
        gram = np.vstack(rows).T @ np.vstack(rows)
        return gram[:-1, :-1] + np.diag(np.resize(self.r, count)), gram[-1, :-1].copy()


def read_problems(ours: dict[str, Array], horizon: int) -> list[Problem]:
    ranges = ours["upper"] - ours["lower"]
    spans = np.tile(ranges, horizon)
    size = round(len(ours["a"]) ** 0.5)
    by_power = np.polyfit([-10, 0, 10], ours["b"].reshape(3, -1), 2).reshape(3, 2, size)
    steps = len(ours["step_seconds"])
    names = "z", "reference", "frequencies", "start", "plan"
    return [
        Problem(
            a=np.ascontiguousarray(ours["a"].reshape(size, size).T),
            b=np.einsum("kp,pji->kij", np.vander(frequencies, 3), by_power) * ranges,
            q=ours["q"],
            r=ours["r"] * ranges**2,
            lower=np.tile(ours["lower"], horizon) / spans,
            upper=np.tile(ours["upper"], horizon) / spans,
            z=z,
            reference=reference.reshape(horizon, 3),
            start=start / spans,
            plan=plan / spans,
        )
        for z, reference, frequencies, start, plan in zip(
            *(ours[name].reshape(steps, -1) for name in names), strict=True
        )
    ]


def lbfgsb(problem: Problem, tolerance: float) -> Result:
    """Its time leaves out the lifting and B(e)."""
    begin = time.perf_counter()
    found = minimize(
        problem.cost,
        problem.start,
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(problem.lower, problem.upper),
        options={"ftol": tolerance, "gtol": 0},
    )
    return found.x, time.perf_counter() - begin


def by_osqp(problem: Problem, tolerance: float) -> Result:
    """Its time is that of a new Hessian and a solve, without the set-up."""
    import osqp

    h, f = problem.quadratic()
    upper = scipy.sparse.csc_matrix(np.triu(h))
    solver = osqp.OSQP()
    identity = scipy.sparse.csc_matrix(np.eye(len(f)))
    settings = {"eps_abs": tolerance, "eps_rel": tolerance, "verbose": False, "polishing": False}
    solver.setup(upper, f, identity, problem.lower, problem.upper, **settings)
    solver.solve(raise_error=False)  # a running controller would have adapted its step size too
    solver.update(Px=upper.data, q=f)
    solver.warm_start(x=problem.start, y=np.zeros_like(f))
    found = solver.solve(raise_error=False)
    return found.x, found.info.run_time


def by_daqp(problem: Problem, tolerance: float, with_setup: bool = True) -> Result:
    """Its set-up is the factorisation, which each new Hessian needs."""
    import daqp

    h, f = problem.quadratic()
    x, _, _, info = daqp.solve(
        h,
        f,
        np.zeros((0, len(f))),
        problem.upper,
        problem.lower,
        primal_start=problem.start.copy(),
        primal_tol=tolerance,
    )
    return x, info["solve_time"] + (info["setup_time"] if with_setup else 0)


def race(
    solve: Callable[[Problem, float], Result], tolerances: list[float], problems: list[Problem]
) -> tuple[Array, float]:
    """The times and the error, at the first tolerance that is accurate enough, or at the last."""
    for tolerance in tolerances:
        for problem in problems[:WARM_UP]:
            solve(problem, tolerance)
        seconds, gaps, misses = [], [], 0
        for problem in problems:
            plan, elapsed = solve(problem, tolerance)
            seconds.append(elapsed)
            gaps.append(np.abs(plan - problem.plan).max())
            misses += not gaps[-1] <= ACCURACY
            if misses > len(problems) / 100 and tolerance != tolerances[-1]:
                break
        else:
            break
    return np.array(seconds), float(np.percentile(gaps, 99, method="inverted_cdf"))


def control(bench: Bench) -> None:
    """Predictive control of the fish, hybrid 2, in microseconds of single steps."""
    for horizon in bench.size([5, 30], toy=[5]):
        ours = bench.run("control", 1, horizon, WARM_UP, bench.size(1000, toy=30))
        problems = read_problems(ours, horizon)
        if bench.is_toy:
            for one in problems:
                require_optimal(
                    one.plan, *one.quadratic(), np.eye(len(one.plan)), one.lower, one.upper
                )
        else:
            plans = np.array([problem.plan for problem in problems])
            exact = np.array([by_daqp(problem, 1e-12)[0] for problem in problems])
            require_agreement("the plans, against DAQP,", plans, exact, 1e-6)

        def record(name: str, seconds: Array, suffix: str = f"_h{horizon}") -> float:
            bench.record(f"{name}_median{suffix}", 1e6 * float(np.median(seconds)))
            bench.record(f"{name}_p99{suffix}", 1e6 * float(np.percentile(seconds, 99)))
            return float(np.median(seconds))

        step = record("control_step", ours["step_seconds"])
        solve = record("control_solve", ours["solve_seconds"])
        if not bench.with_peers:
            continue
        loose_to_tight = [10.0**-digits for digits in range(3, 12)]
        for name, own, target, (seconds, error) in (
            ("lbfgsb", step, "at least 100", race(lbfgsb, [1e-9, 1e-12, 1e-15], problems)),
            ("osqp", solve, "at least 3", race(by_osqp, loose_to_tight, problems)),
            ("daqp", solve, "at least 1", race(by_daqp, loose_to_tight, problems)),
        ):
            bench.record(f"control_speedup_{name}_h{horizon}", record(name, seconds) / own, target)
            bench.record(f"{name}_error_h{horizon}", error)
        record("daqp_without_setup", race(partial(by_daqp, with_setup=False), [1e-6], problems)[0])
