"""Runs the benchmarks beside their peers, and writes results.csv."""

import argparse
import platform
import re
import tempfile
import time
from pathlib import Path

from combiner_cost import combiner_cost
from control_limits import control_limits
from control_peers import control
from csv_reading import csv
from edmd import edmd
from equations import equations
from fit import fit
from long_logs import logs
from network import network
from rollout import rollout
from scale import mpi_traffic, streaming
from state_space import state_space
from suite import suite
from sysid import sysid

from harness import Bench, SuiteOptions

BENCHMARKS = (
    fit,
    combiner_cost,
    edmd,
    rollout,
    sysid,
    state_space,
    suite,
    equations,
    network,
    control,
    control_limits,
    csv,
    logs,
    streaming,
    mpi_traffic,
)


def processor() -> str:
    """Its name, its family and its widest x86 vector instructions, where Linux tells them."""
    info = Path("/proc/cpuinfo")
    text = info.read_text() if info.exists() else ""
    name = re.search(r"model name\s*: (.*)", text)
    vectors = [flag for flag in ("avx512f", "avx2") if flag in text.split()]
    family = [f"family {number}" for number in re.findall(r"cpu family\s*: (\d+)", text)[:1]]
    return ", ".join([name[1] if name else platform.machine(), *family, *vectors[:1]])


def main() -> None:
    benchmarks = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
    parser = argparse.ArgumentParser(prog="tests/benchmarks/run", description=__doc__)
    parser.add_argument("--programs", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--identify", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--output", type=Path, required=True, help="where results.csv goes")
    parser.add_argument("--only", choices=benchmarks, action="append", help="run just these")
    parser.add_argument("--no-peers", action="store_true", help="time modcomb alone")
    parser.add_argument("--toy", action="store_true", help="only check answers, on small problems")
    parser.add_argument("--repeats", type=int, help="of each best time, for all sides alike")
    parser.add_argument("--effort", help="of identify")
    parser.add_argument("--seed", type=int, default=0, help="of identify")
    parser.add_argument("--set", action="append", default=[], help="run just these of the suite")
    arguments = parser.parse_args()
    if arguments.repeats is not None and arguments.repeats < 1:
        parser.error(f"--repeats is {arguments.repeats}; expected at least 1")
    arguments.output.mkdir(parents=True, exist_ok=True)
    (arguments.output / "processor.txt").write_text(processor() + "\n")
    print(f"Processor: {processor()}")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.programs, arguments.identify, Path(scratch), is_toy=arguments.toy)
        bench.with_peers = not (arguments.no_peers or arguments.toy)
        bench.repeats = arguments.repeats or bench.size(None, toy=1)
        bench.suite = SuiteOptions(
            arguments.effort or bench.size("normal", toy="quick"),
            arguments.seed,
            arguments.set or bench.size([], toy=["tanks"]),
        )
        for name in arguments.only or benchmarks:
            print(f"\n{benchmarks[name].__doc__}\n", flush=True)
            start = time.perf_counter()
            benchmarks[name](bench)
            print(f"\n  ({name} took {time.perf_counter() - start:.0f} s)", flush=True)
            # Written after each benchmark, so that a later failure loses nothing.
            rows = "".join(f"{key},{value:.6g}\n" for key, value in bench.results.items())
            (arguments.output / "results.csv").write_text("name,value\n" + rows)
    print(f"\nWrote {arguments.output / 'results.csv'}")
    if bench.misses:
        print("\nMissed targets:", *bench.misses, sep="\n  ")
    elif bench.is_toy:
        print("\nEvery answer is right. The problems were toys, so their figures mean nothing.")
    else:
        print("\nEvery target that was measured is met.")


if __name__ == "__main__":
    main()
