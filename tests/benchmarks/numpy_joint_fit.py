"""NumPy's fit. Arguments: the repeats, x, y, the number of features, and the method."""

import sys

import numpy as np

from harness import read_array, times


def main() -> None:
    x = read_array(sys.argv[2], int(sys.argv[4]))
    y = np.fromfile(sys.argv[3])
    methods = {
        "lstsq": lambda: np.linalg.lstsq(x, y)[0],
        # NumPy sees that x.T @ x is symmetric, and has BLAS form only half of it.
        "normal_equations": lambda: np.linalg.solve(x.T @ x, x.T @ y),
    }
    answers = []
    print("seconds", *times(int(sys.argv[1]), lambda: answers.append(methods[sys.argv[5]]())))
    print("coefficients", *answers[-1].tolist())


if __name__ == "__main__":
    main()
