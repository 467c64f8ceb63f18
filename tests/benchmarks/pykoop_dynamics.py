"""pykoop's EDMD and free run. Arguments: those of dynamics.cpp."""

from typing import Any

import numpy as np
import pykoop
import sklearn  # type: ignore
from dynamics_race import DEGREE, FreeRun, compete

from harness import Array


def pipeline() -> Any:  # noqa: ANN401
    lifting = [
        ("monomials", pykoop.PolynomialLiftingFn(order=DEGREE)),
        ("constant", pykoop.ConstantLiftingFn()),
    ]
    return pykoop.KoopmanPipeline(lifting, regressor=pykoop.Edmd())


def koopman_matrix(states: Array) -> Array:
    # Its constant comes last, and ours first.
    return np.asarray(np.roll(pipeline().fit(states).regressor_.coef_.T, 1, axis=(0, 1)))


def fit(states: Array) -> FreeRun:
    model = pipeline().fit(states)

    def free_run(start: Array, steps: int) -> Array:
        no_inputs = np.empty((steps + 1, 0))
        return np.asarray(model.predict_trajectory(start[None], no_inputs, relift_state=True)[1:])

    return free_run


if __name__ == "__main__":
    pykoop.set_config(skip_validation=True)
    sklearn.set_config(assume_finite=True, skip_parameter_validation=True)
    compete(koopman_matrix, fit)
