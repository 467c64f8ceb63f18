"""Long, faulty logs: the time to repair them, and the memory to identify them."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from harness import Bench, require

REPEATS = 3
FAULTS_APART = 2000  # rows


def write_log(path: Path, rows: int) -> None:
    """A softly limited lag, with ISO stamps, and by turns a filler, a hole, a spike, a stop."""
    random = np.random.default_rng(0)
    inputs = np.repeat(random.uniform(-1, 1, rows // 20), 20)
    lag = np.convolve(inputs, [0, *(0.2 * 0.9 ** np.arange(200))])[:rows]
    outputs = np.tanh(lag) + random.normal(0, 0.02, rows)
    for count, row in enumerate(range(500, rows, FAULTS_APART)):
        if count % 4 < 3:
            outputs[row] = (-999, np.nan, 20)[count % 4]
        else:
            outputs[row : row + 200] = outputs[row - 1]
    stamps = np.datetime64("2024-03-01") + np.arange(rows) * np.timedelta64(100, "ms")
    with path.open("w") as file:
        file.write("Rig 4\n\nstamp,u,y\n")
        file.writelines(
            f"{t}Z,{u:.5f},{y:.5f}\n" for t, u, y in zip(stamps, inputs, outputs, strict=True)
        )


def logs(bench: Bench) -> None:
    """Reading and repairing logs of 100,000 and 1,000,000 rows, and identify on the longer."""
    path = bench.scratch / "log.csv"
    for rows in bench.size([100_000, 1_000_000], toy=[8_000]):
        write_log(path, rows)
        found = bench.best_of(REPEATS, "logs", 1, path)
        findings, faults = found["findings"][0], rows // FAULTS_APART
        if bench.is_toy:
            require("the number of findings", findings, f"{faults} to {faults}")
        bench.record(f"repair_seconds_{rows}_rows", found["seconds"][0])
        bench.record(f"repair_findings_{rows}_rows", findings, f"{faults} to {faults}")
    flags = "--outputs", "y", "--inputs", "u", "--effort", bench.suite.effort, "--output"
    start = time.perf_counter()
    with subprocess.Popen(
        [bench.identify, path, *flags, bench.scratch / "long"],
        stdout=subprocess.DEVNULL,
    ) as program:
        _, status, usage = os.wait4(program.pid, 0)
    if status != 0:
        sys.exit("identify failed on the long log")
    bench.record("identify_seconds_million_rows", time.perf_counter() - start)
    bench.record("identify_megabytes_million_rows", usage.ru_maxrss * 1024 / 1e6, "at most 1000")
