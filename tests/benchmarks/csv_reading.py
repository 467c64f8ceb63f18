"""Reading a table, beside pandas."""

import numpy as np

from harness import Bench, require_agreement

REPEATS = 3


def csv(bench: Bench) -> None:
    """Reading 100 MB of CSV: 1,070,000 rows of 10 numbers with six decimals."""
    rows = bench.size(1_070_000, toy=5_000)
    values = np.random.default_rng(0).normal(size=(rows, 10)).round(6)
    path = bench.scratch / "table.csv"
    np.savetxt(path, values, fmt="%.6f", delimiter=",", header=",".join("abcdefghij"), comments="")
    written = bench.save_array("table", values)
    for threads, suffix in (1, ""), (2, "_two_threads"):
        ours = bench.best_of(REPEATS, "csv", threads, path, written)
        bench.record(f"csv_seconds{suffix}", ours["seconds"][0])
        bench.record(f"csv_megabytes{suffix}", ours["megabytes"][0])
        if not bench.with_peers:
            continue
        theirs = bench.best_of(REPEATS, "pandas_read_csv.py", threads, path, threads)
        require_agreement("the table, against pandas,", ours["sums"], theirs["sums"], 1e-12)
        speedup = theirs["seconds"][0] / ours["seconds"][0]
        bench.record(f"pandas_seconds{suffix}", theirs["seconds"][0])
        bench.record(f"csv_speedup_pandas{suffix}", speedup, "at least 1")
