"""Identifying measured systems, beside jax-sysid."""

import os
from pathlib import Path

import numpy as np

from harness import Bench, require

FILES = {"tanks": "tanks/dataBenchmark.csv", "silverbox": "silverbox/SNLS80mV.csv"}


def race(bench: Bench, system: str, file: Path) -> None:
    ours = bench.run("sysid", 1, system, file, bench.size(65_062, toy=2_048))
    errors = [name for name in ours if name.startswith("rmse_")]
    for name in errors:
        deviation = ours[name.replace("rmse_", "y_")].std()
        require(
            f"{name} of {system}, over the deviation,", ours[name][0] / deviation, "at most 0.2"
        )
    for name in "seconds", *errors:
        bench.record(f"sysid_{name}_{system}", ours[name][0])
    if not bench.has_peer("jax_sysid"):
        return
    # The peer gets the very recordings that our program used.
    recordings = bench.scratch / "recordings.npz"
    np.savez(recordings, allow_pickle=False, **ours)
    theirs = bench.run("jax_sysid_fit.py", 1, system, recordings, peer="jax_sysid")
    for name, (value,) in theirs.items():
        bench.record(f"jax_sysid_{name}_{system}", value)
    worst = np.max([ours[name][0] / theirs[name][0] for name in errors])
    bench.record(f"sysid_error_ratio_{system}", worst, "at most 1")
    # Our compiler's time is not counted, so neither is theirs.
    speedup = theirs["seconds"][0] / ours["seconds"][0]
    bench.record(f"sysid_speedup_{system}", speedup, "at least 10")


def sysid(bench: Bench) -> None:
    """Training on the tanks and Silverbox, on one thread. Errors are of free runs, in volts."""
    folder = os.environ.get("MODCOMB_DATA_DIR")
    for system in bench.size(list(FILES), toy=["silverbox"]):
        if folder:
            race(bench, system, Path(folder) / FILES[system])
        else:
            bench.omit(f"sysid_speedup_{system}", "skipped: MODCOMB_DATA_DIR is not set")
