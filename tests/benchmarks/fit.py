"""The combined fit, beside joint least squares in Eigen and NumPy."""

from pathlib import Path

import numpy as np

from harness import Array, Bench, require_agreement

OF_G, OF_H = 8, 60
FEATURES = OF_G + OF_H
REPEATS = 3
PEERS = {
    "householder": "eigen_joint_fit",
    "lstsq": "numpy_joint_fit.py",
    "normal_equations": "numpy_joint_fit.py",
}


def correlated_samples(count: int) -> tuple[Array, Array]:
    random = np.random.default_rng(0)
    x = (random.normal(size=(FEATURES, FEATURES)) @ random.normal(size=(FEATURES, count))).T
    return x, x @ random.normal(size=FEATURES) + random.normal(size=count)


def race(bench: Bench, files: tuple[Path, Path], joint: Array, threads: int, label: str) -> None:
    theirs = {
        name: bench.best_of(REPEATS, peer, threads, *files, FEATURES, name)
        for name, peer in PEERS.items()
        if bench.with_peers
    }
    for name, result in theirs.items():
        tolerance = 1e-6 if name == "normal_equations" else 1e-8
        require_agreement(f"{name}, against lstsq,", result["coefficients"], joint, tolerance)
        bench.record(f"{name}_seconds{label}", result["seconds"][0])
    for build in bench.builds:
        ours = bench.best_of(REPEATS, f"combined_fit{build}", threads, *files, OF_G, OF_H)
        require_agreement("the fit, against lstsq,", ours["coefficients"], joint, 1e-8)
        bench.record(f"fit_seconds{label}{build}", ours["seconds"][0])
        bench.record(f"fit_megabytes{label}{build}", ours["megabytes"][0], "at most 100")
        if not theirs:
            continue
        speedup = {name: theirs[name]["seconds"][0] / ours["seconds"][0] for name in PEERS}
        for name, value, target in (
            ("speedup_householder", speedup["householder"], "at least 4"),
            ("speedup_lstsq", speedup["lstsq"], f"at least {14 if threads == 1 else 10}"),
            (
                "time_over_normal_equations",
                1 / speedup["normal_equations"],
                f"at most {1.25 if threads == 1 else 2}",
            ),
        ):
            bench.record(f"fit_{name}{label}{build}", value, target)


def fit(bench: Bench) -> None:
    """The whole fit: 1,000,000 samples, 8 + 60 correlated features."""
    samples = bench.size(1_000_000, toy=2_000)
    x, y = correlated_samples(samples)
    joint = np.linalg.lstsq(x, y)[0].astype(np.float64)
    files = bench.save_array("x", x), bench.save_array("y", y)
    race(bench, files, joint, 1, "")
    race(bench, files, joint, 2, "_two_threads")
    for build in bench.builds[1:]:
        slowdown = bench.results[f"fit_seconds{build}"] / bench.results["fit_seconds"]
        bench.record(f"fit_time{build}_over_native", slowdown, "at most 1.25")
    files = bench.save_array("x", x[: samples // 10]), bench.save_array("y", y[: samples // 10])
    for build in bench.builds:
        whole = bench.results[f"fit_seconds{build}"]
        shared = bench.results[f"fit_seconds_two_threads{build}"]
        tenth = bench.best_of(REPEATS, f"combined_fit{build}", 1, *files, OF_G, OF_H)["seconds"][0]
        bench.record(f"fit_speedup_two_threads{build}", whole / shared, "at least 1.7")
        bench.record(f"fit_seconds_tenth{build}", tenth)
        bench.record(f"fit_time_ratio_tenfold{build}", whole / tenth, "at most 11")
