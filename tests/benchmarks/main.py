"""Runs the benchmarks beside their peers, and writes results.csv."""

import argparse
import tempfile
from pathlib import Path

from combiner_cost import combiner_cost
from compiling import compiling
from control_peers import control
from csv_reading import csv
from edmd import edmd
from fit import fit
from network import network
from rollout import rollout
from scale import mpi_traffic, streaming
from sysid import sysid

from harness import Bench

BENCHMARKS = (
    fit,
    combiner_cost,
    edmd,
    rollout,
    sysid,
    network,
    control,
    csv,
    streaming,
    mpi_traffic,
    compiling,
)


def main() -> None:
    benchmarks = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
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
