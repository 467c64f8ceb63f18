"""pykoopman's EDMD and free run. Arguments: those of dynamics.cpp."""

import importlib
import sys
import warnings
from types import ModuleType
from typing import Any

import numpy as np
import sklearn  # type: ignore
from dynamics_race import DEGREE, FreeRun, compete

from harness import Array, times


def import_without_torch() -> ModuleType:
    """Only its neural regressor, which is not used here, needs the gigabytes of PyTorch."""
    neural = ModuleType("pykoopman.regression._nndmd")
    vars(neural)["NNDMD"] = type("NNDMD", (), {})
    sys.modules[neural.__name__] = neural
    return importlib.import_module("pykoopman")


pykoopman = import_without_torch()


def fitted(states: Array) -> Any:  # noqa: ANN401
    monomials = pykoopman.observables.Polynomial(degree=DEGREE, order="F")
    full_rank = pykoopman.regression.EDMD(svd_rank=-1)
    return pykoopman.Koopman(monomials, full_rank, quiet=True).fit(states)


def koopman_matrix(states: Array) -> Array:
    model = fitted(states)
    return np.asarray(model.ur @ model.A @ model.ur.T)  # A is in the basis of singular vectors


def fit(states: Array) -> FreeRun:
    model = fitted(states)
    # Its `simulate` lifts only once: a linear model, which does not follow the cubic one. So its
    # time is shown, and the race is run with `predict`.
    repeats, steps = int(sys.argv[1]), int(sys.argv[4])
    print("linear_seconds", *times(repeats, lambda: model.simulate(states[0], n_steps=steps)))

    def free_run(start: Array, steps: int) -> Array:
        run = [start[None]]
        for _ in range(steps):
            run.append(model.predict(run[-1]))
        return np.vstack(run[1:])

    return free_run


if __name__ == "__main__":
    warnings.simplefilter("ignore", FutureWarning)  # or scikit-learn prints one at each step
    sklearn.set_config(assume_finite=True)
    compete(koopman_matrix, fit)
