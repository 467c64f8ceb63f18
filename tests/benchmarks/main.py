"""Runs the benchmarks beside their peers, and writes results.csv."""

import argparse
import os
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from control_peers import control

from harness import HERE, Bench, best_seconds, require_agreement

QR_SOLVE = """
#include <Eigen/Dense>
int main() {
  const Eigen::MatrixXd a = Eigen::MatrixXd::Random(9, 3), b = Eigen::MatrixXd::Random(9, 1);
  const Eigen::MatrixXd x = a.householderQr().solve(b);
  return x.size() == 3 ? 0 : 1;
}
"""


def fit(bench: Bench) -> None:
    """The whole fit: 1,000,000 samples, 8 + 60 correlated features."""
    samples, of_g, of_h = 1_000_000, 8, 60
    count = of_g + of_h
    random = np.random.default_rng(0)
    x = (random.normal(size=(count, count)) @ random.normal(size=(count, samples))).T
    y = x @ random.normal(size=count) + random.normal(size=samples)
    files = bench.save_array("x", x), bench.save_array("y", y)
    for threads, suffix in (1, ""), (2, "_two_threads"):
        ours = bench.run("combined_fit", threads, *files, of_g, of_h)
        coefficients = np.concatenate([ours["g"], ours["h"]])
        bench.record(f"fit_seconds{suffix}", ours["seconds"][0])
        bench.record(f"fit_megabytes{suffix}", ours["megabytes"][0], "at most 100")
        for name, peer in ("householder", "eigen_joint_fit"), ("lstsq", "numpy_joint_fit.py"):
            theirs = bench.run(peer, threads, *files, count)
            require_agreement(
                f"the fit, against {name},", coefficients, theirs["coefficients"], 1e-8
            )
            speedup = theirs["seconds"][0] / ours["seconds"][0]
            bench.record(f"{name}_seconds{suffix}", theirs["seconds"][0])
            bench.record(f"fit_speedup_{name}{suffix}", speedup, "at least 4")


def network(bench: Bench) -> None:
    """An epoch of a 1-64-64-1 ReLU network: 95,000 samples, batches of 256, float."""
    x = np.random.default_rng(0).uniform(-1, 1, 95_000)
    arguments = bench.save_array("x", x), bench.save_array("y", x**3 - x), 10
    for threads, suffix in (1, ""), (2, "_two_threads"):
        ours = bench.run("network_epoch", threads, *arguments)
        theirs = bench.run("torch_epoch.py", threads, *arguments)
        for name, result in ("epoch", ours), ("torch_epoch", theirs):
            bench.record(f"{name}_seconds{suffix}", result["seconds"][0])
            bench.record(f"{name}_loss{suffix}", result["loss"][0])
        speedup = theirs["seconds"][0] / ours["seconds"][0]
        bench.record(f"epoch_speedup_torch{suffix}", speedup, "at least 3")


def csv(bench: Bench) -> None:
    """Reading 100 MB of CSV: 1,070,000 rows of 10 numbers with six decimals."""
    values = np.random.default_rng(0).normal(size=(1_070_000, 10)).round(6)
    path = bench.scratch / "table.csv"
    np.savetxt(path, values, fmt="%.6f", delimiter=",", header=",".join("abcdefghij"), comments="")
    written = bench.save_array("table", values)
    for threads, suffix in (1, ""), (2, "_two_threads"):
        ours = bench.run("csv", threads, path, written)
        theirs = bench.run("pandas_read_csv.py", threads, path, threads)
        require_agreement("the table, against pandas,", ours["sums"], theirs["sums"], 1e-12)
        speedup = theirs["seconds"][0] / ours["seconds"][0]
        bench.record(f"csv_seconds{suffix}", ours["seconds"][0])
        bench.record(f"csv_megabytes{suffix}", ours["megabytes"][0])
        bench.record(f"pandas_seconds{suffix}", theirs["seconds"][0])
        bench.record(f"csv_speedup_pandas{suffix}", speedup, "at least 1")


def compiling(bench: Bench) -> None:
    """Compiling the quickstart at -O2, beside a file that only does a QR solve."""
    root = HERE.parent.parent
    baseline = bench.scratch / "qr_solve.cpp"
    baseline.write_text(QR_SOLVE)
    eigen = (bench.programs / "eigen_include.txt").read_text()
    command = [os.environ.get("CXX", "c++"), "-std=c++20", "-O2", "-c", "-o", os.devnull]
    command += [f"-I{root / 'include'}", "-isystem", eigen]
    ours, theirs = (
        best_seconds(partial(subprocess.check_call, [*command, str(source)]), repeats=2)
        for source in (root / "examples/quickstart.cpp", baseline)
    )
    bench.record("compile_seconds_quickstart", ours)
    bench.record("compile_seconds_qr_solve", theirs)
    bench.record("compile_time_ratio", ours / theirs, "at most 2")


def main() -> None:
    benchmarks = {
        benchmark.__name__: benchmark for benchmark in (fit, network, control, csv, compiling)
    }
    parser = argparse.ArgumentParser(prog="tests/benchmarks/run", description=__doc__)
    parser.add_argument("--programs", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--output", type=Path, required=True, help="where results.csv goes")
    parser.add_argument("--only", choices=benchmarks, action="append", help="run just these")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.programs, Path(scratch))
        for name in arguments.only or benchmarks:
            print(f"\n{benchmarks[name].__doc__}\n", flush=True)
            benchmarks[name](bench)
    rows = "".join(f"{name},{value:.6g}\n" for name, value in bench.results.items())
    (arguments.output / "results.csv").write_text("name,value\n" + rows)
    print(f"\nWrote {arguments.output / 'results.csv'}")


if __name__ == "__main__":
    main()
