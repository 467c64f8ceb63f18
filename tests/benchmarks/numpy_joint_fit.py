"""NumPy's lstsq. Arguments: the features, the target, and the number of features."""

import sys

import numpy as np

from harness import best_seconds


def main() -> None:
    x = np.fromfile(sys.argv[1]).reshape(int(sys.argv[3]), -1).T
    y = np.fromfile(sys.argv[2])
    answers = []
    print("seconds", best_seconds(lambda: answers.append(np.linalg.lstsq(x, y)[0])))
    print("coefficients", *answers[-1].tolist())


if __name__ == "__main__":
    main()
