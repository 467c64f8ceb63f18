"""pandas' read_csv, with its default parser. Arguments: the repeats, a CSV file, the threads."""

import sys

import pandas as pd

from harness import times


def main() -> None:
    pd.set_option("mode.max_threads", int(sys.argv[3]))
    print("seconds", *times(int(sys.argv[1]), lambda: pd.read_csv(sys.argv[2])))
    print("sums", *pd.read_csv(sys.argv[2]).abs().sum().tolist())


if __name__ == "__main__":
    main()
