"""`identify` on eighteen measured systems, with no setting for any one of them."""

import csv
import math
import os
import statistics
import subprocess
import time
from pathlib import Path

from harness import Bench, require

REFERENCES = "linear", "sysidentpy", "fit_csv", "prototype"
ROW = "  {:<20}" + "{:>11}" * 10 + "  {}"


def identify(bench: Bench, folder: Path, system: dict[str, str]) -> dict[str, float]:
    """Runs the program on two threads, and returns its results and its seconds."""
    output = bench.scratch / system["name"]
    flags = {
        "--outputs": system["outputs"].replace(" ", ","),
        "--inputs": system["inputs"].replace(" ", ","),
        "--test": folder / "test.csv",
        "--given": system["given"],
        "--effort": bench.suite.effort,
        "--seed": bench.suite.seed,
        "--output": output,
    }
    command = [bench.identify, folder / "train.csv"]
    start = time.perf_counter()
    subprocess.check_call(
        [*command, *(str(word) for flag in flags.items() for word in flag)],
        env=os.environ | {"OMP_NUM_THREADS": "2"},
        stdout=subprocess.DEVNULL,
    )
    seconds = time.perf_counter() - start
    with (output / "results.csv").open() as file:
        results = {row["name"]: float(row["value"]) for row in csv.DictReader(file)}
    return results | {"seconds": seconds}


def suite(bench: Bench) -> None:
    """The NRMSE of identify's free runs on the suite, beside the references in its sets.csv."""
    data = Path(os.environ.get("MODCOMB_DATA_DIR", "")) / "suite"
    if not (data / "sets.csv").exists():
        bench.omit("suite", "skipped: MODCOMB_DATA_DIR has no suite/sets.csv")
        return
    with (data / "sets.csv").open() as file:
        systems = list(csv.DictReader(file))
    headings = "identify", "its linear", *REFERENCES, "at most", "over best", "coverage", "seconds"
    print(ROW.format("", *headings, ""))
    ratios, coverages = [], []
    for system in systems:
        name = system["name"]
        if bench.suite.sets and name not in bench.suite.sets:
            continue
        found = identify(bench, data / name, system)
        error = found["test_nrmse"]
        if bench.is_toy:
            require(f"the NRMSE of {name}", error, f"at most {1.25 * float(system['linear'])}")
        references = [float(system[column]) for column in REFERENCES]
        target = min(1.25 * float(system["linear"]), float(system["at_most"] or "inf"))
        ratios.append(error / min(references))
        coverages.append(found["coverage"])
        figures = error, found["linear_test_nrmse"], *references, target, ratios[-1]
        cells = (f"{value:.3g}" for value in (*figures, coverages[-1], found["seconds"]))
        is_met = bench.judge(f"suite_{name}_test_nrmse", error, f"at most {target:g}")
        print(ROW.format(name, *cells, "" if is_met else "missed"), flush=True)
        for key in "test_nrmse", "test_rmse", "linear_test_nrmse", "coverage", "seconds":
            bench.results[f"suite_{name}_{key}"] = found[key]
    if not ratios:
        bench.omit("suite", f"skipped: it has no set called {' or '.join(bench.suite.sets)}")
        return
    print()
    mean = math.exp(statistics.fmean(map(math.log, ratios)))
    bench.record("suite_error_over_best_reference", mean, "at most 1")
    bench.record("suite_median_coverage", statistics.median(coverages), "0.8 to 0.99")
