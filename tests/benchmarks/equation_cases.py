"""The program on equations whose truth is known: stiff systems, and fits that grow."""

import csv
import re
import subprocess
import time
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.signal import lfilter

from harness import Array, Bench, require

# The rates, the first values and the last time (Hairer and Wanner, Solving ODEs II, IV.10).
STIFF_SYSTEMS: dict[str, tuple[list[str], list[float], float]] = {
    "robertson": (
        ["-0.04*x0 + 1e4*x1*x2", "0.04*x0 - 1e4*x1*x2 - 3e7*x1**2", "3e7*x1**2"],
        [1, 0, 0],
        1e7,
    ),
    "van_der_pol": (["x1", "1000*(1 - x0**2)*x1 - x0"], [2, 0], 3000),
    "hires": (
        [
            "-1.71*x0 + 0.43*x1 + 8.32*x2 + 0.0007",
            "1.71*x0 - 8.75*x1",
            "-10.03*x2 + 0.43*x3 + 0.035*x4",
            "8.32*x1 + 1.71*x2 - 1.12*x3",
            "-1.745*x4 + 0.43*x5 + 0.43*x6",
            "-280*x5*x7 + 0.69*x3 + 1.71*x4 - 0.43*x5 + 0.69*x6",
            "280*x5*x7 - 1.81*x6",
            "-280*x5*x7 + 1.81*x6",
        ],
        [1, 0, 0, 0, 0, 0, 0, 0.0057],
        321.8122,
    ),
}


def identify(bench: Bench, data: Path, model: Path, *flags: object) -> dict[str, float]:
    """Its results.csv, with the seconds and the megabytes that it has taken."""
    output = bench.scratch / "equations"
    command = [bench.identify, data, "--equations", model, "--output", output, *flags]
    start = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    kibibytes = 0
    # The peak is watched, since getrusage would also count the process that has started it.
    while process.poll() is None:
        peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
        kibibytes = int(peak[1]) if peak else kibibytes
        time.sleep(0.005)
    require(f"the exit code for {model}", process.returncode, "0 to 0")
    costs = {"seconds": time.perf_counter() - start, "megabytes": kibibytes * 1024 / 1e6}
    return costs | {row["name"]: float(row["value"]) for row in table(bench, "results.csv")}


def table(bench: Bench, name: str) -> list[dict[str, str]]:
    """A file of the last run."""
    with (bench.scratch / "equations" / name).open() as file:
        return list(csv.DictReader(file))


def fit(
    bench: Bench, lines: list[str], columns: dict[str, Array], *flags: object
) -> dict[str, float]:
    data, model = bench.scratch / "data.csv", bench.scratch / "model.txt"
    model.write_text("\n".join(lines))
    values = np.column_stack(list(columns.values()))
    np.savetxt(data, values, "%.15g", ",", header=",".join(columns), comments="")
    return identify(bench, data, model, "--effort", bench.suite.effort, *flags)


def stiff_systems(bench: Bench) -> None:
    """Each error is relative to the largest value of its state in SciPy's run."""
    for name, (rates, first, end) in STIFF_SYSTEMS.items():
        states = [f"x{i}" for i in range(len(first))]
        function = eval(f"lambda t, {', '.join(states)}: [{', '.join(rates)}]")
        moments = np.append(0, end * np.geomspace(1e-4, 1, 25))
        exact = solve_ivp(
            lambda t, x, f=function: f(t, *x),
            (0, end),
            first,
            "LSODA",
            moments,
            rtol=1e-12,
            atol=1e-18,
        ).y
        lines = [f"state {x} = {value}\noutput {x}" for x, value in zip(states, first, strict=True)]
        lines += [f"{x}' = {rate}" for x, rate in zip(states, rates, strict=True)]
        fit(bench, lines, {"time": moments} | dict(zip(states, exact, strict=True)))
        found = np.array([[row[x] for row in table(bench, "predictions.csv")] for x in states])
        error = np.max(abs(found.astype(float) - exact).max(axis=1) / abs(exact).max(axis=1))
        require(f"the error on {name}", error, "at most 1e-6")
        bench.record(f"{name}_error_against_scipy", error)


def long_log(bench: Bench, rows: int) -> dict[str, float]:
    """A lag with a quadratic sensor, under random steps."""
    random = np.random.default_rng(0)
    steps = np.repeat(random.uniform(-1, 1, rows // 20), 20)
    decay = np.exp(-1 / 8)
    level = lfilter([0, 2 * (1 - decay)], [1, -decay], steps)
    measured = level + 0.3 * level**2 + random.normal(0, 0.02, rows)
    lines = ["parameter gain in 0.01 .. 100", "parameter lag in 0.1 .. 1000", "parameter bend"]
    lines += ["input u", "state x = 0", "x' = (gain * u - x) / lag", "output y = x + bend * x^2"]
    found = fit(bench, lines, {"time": np.arange(float(rows)), "u": steps, "y": measured})
    require("the lag", float(table(bench, "parameters.csv")[1]["value"]), "7.8 to 8.2")
    return found


def many_subjects(bench: Bench, count: int) -> dict[str, float]:
    """A drug whose volume and elimination differ from one subject to the next."""
    random = np.random.default_rng(0)
    hours = np.tile([0, 0.5, 1, 2, 3, 5, 8, 12, 18, 24], count)
    rate, volume = (np.repeat(x * random.lognormal(0, 0.3, count), 10) for x in (0.1, 30))
    serum = 100 * 1.5 / volume / (1.5 - rate) * (np.exp(-rate * hours) - np.exp(-1.5 * hours))
    lines = ["parameter ka in 0.5 .. 100", "parameter ke in 0.001 .. 10 per recording"]
    lines += ["parameter volume in 1 .. 1000 per recording", "state gut = 100", "state body = 0"]
    lines += ["gut' = -ka * gut", "body' = ka * gut - ke * body", "output serum = body / volume"]
    columns = {"time": hours, "subject": np.repeat(np.arange(float(count)), 10)}
    columns["serum"] = serum + random.normal(0, 0.05, len(hours))
    found = fit(bench, lines, columns, "--segment", "subject")
    require("ka", float(table(bench, "parameters.csv")[0]["value"]), "1.4 to 1.6")
    return found


def reaction_chain(bench: Bench, length: int) -> dict[str, float]:
    """Each species turns into the next at a rate of its own, and all are measured."""
    random = np.random.default_rng(0)
    rates = 10 ** random.uniform(-0.5, 0.5, length)
    matrix = np.diag(-rates) + np.diag(rates[:-1], -1)
    moments = np.linspace(0, 1.5 * length, 51)
    amounts = np.array([expm(matrix * t)[:, 0] for t in moments])
    amounts += random.normal(0, 0.001, amounts.shape)
    lines = ["noise equal"]
    for i in range(length):
        inflow = f"k{i - 1} * x{i - 1}" if i > 0 else ""
        lines += [f"parameter k{i} in 0.01 .. 100", f"state x{i} = {int(i == 0)}", f"output x{i}"]
        lines += [f"x{i}' = {inflow} - k{i} * x{i}"]
    found = fit(bench, lines, {"time": moments} | {f"x{i}": amounts[:, i] for i in range(length)})
    fitted = np.array([[row["low"], row["high"]] for row in table(bench, "parameters.csv")], float)
    inside = np.mean((fitted[:, 0] <= rates) & (rates <= fitted[:, 1]))
    require("the share of the chain's rates within their intervals", float(inside), "at least 0.75")
    return found


def growth(bench: Bench) -> None:
    for name, case, small in ("rows", long_log, 10_000), ("recordings", many_subjects, 100):
        size = bench.size(small, toy=small // 100)
        before, after = case(bench, size), case(bench, 10 * size)
        for cost in "seconds", "megabytes":
            bench.record(f"{cost}_with_{10 * size}_{name}", after[cost])
            bench.record(f"{cost}_growth_with_{name}", after[cost] / before[cost], "at most 13")
    chain = reaction_chain(bench, bench.size(100, toy=4))
    bench.record("reaction_chain_seconds", chain["seconds"], "at most 300")
