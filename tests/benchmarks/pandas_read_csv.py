"""pandas' read_csv, with its default parser. Arguments: a CSV file of numbers, and the threads."""

import sys

import pandas as pd

from harness import best_seconds


def main() -> None:
    pd.set_option("mode.max_threads", int(sys.argv[2]))
    print("seconds", best_seconds(lambda: pd.read_csv(sys.argv[1])))
    print("sums", *pd.read_csv(sys.argv[1]).abs().sum().tolist())


if __name__ == "__main__":
    main()
