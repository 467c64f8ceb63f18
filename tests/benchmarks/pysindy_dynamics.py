"""PySINDy's EDMD and free run. Arguments: those of dynamics.cpp."""

import numpy as np
import pysindy
import sklearn  # type: ignore
from dynamics_race import DEGREE, FreeRun, compete
from sklearn.linear_model import Ridge  # type: ignore

from harness import Array


def least_squares() -> Ridge:
    """Much faster than its own STLSQ at threshold 0, which solves again for each output."""
    return Ridge(alpha=0, fit_intercept=False, copy_X=False, solver="cholesky")


def koopman_matrix(states: Array) -> Array:
    """It has no EDMD, so the lifted next state is regressed on its library."""
    library = pysindy.PolynomialLibrary(DEGREE)
    lifted = np.asarray(library.fit_transform(states[1:]))
    model = pysindy.DiscreteSINDy(least_squares(), library)
    return np.asarray(model.fit(states[:-1], t=1, x_next=lifted).optimizer.coef_)


def fit(states: Array) -> FreeRun:
    model = pysindy.DiscreteSINDy(least_squares(), pysindy.PolynomialLibrary(DEGREE))
    model.fit(states, t=1)
    return lambda start, steps: np.asarray(model.simulate(start, steps + 1)[1:])


if __name__ == "__main__":
    sklearn.set_config(assume_finite=True, skip_parameter_validation=True)
    compete(koopman_matrix, fit)
