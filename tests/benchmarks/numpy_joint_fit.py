"""NumPy's fit. Arguments: the features, the target, the number of features, and the method."""

import sys

import numpy as np

from harness import best_seconds, read_array


def main() -> None:
    x = read_array(sys.argv[1], int(sys.argv[3]))
    y = np.fromfile(sys.argv[2])
    methods = {
        "lstsq": lambda: np.linalg.lstsq(x, y)[0],
        # NumPy sees that x.T @ x is symmetric, and has BLAS form only half of it.
        "normal_equations": lambda: np.linalg.solve(x.T @ x, x.T @ y),
    }
    answers = []
    print("seconds", best_seconds(lambda: answers.append(methods[sys.argv[4]]()), 15, 15))
    print("coefficients", *answers[-1].tolist())


if __name__ == "__main__":
    main()
