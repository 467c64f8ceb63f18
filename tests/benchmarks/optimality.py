"""Checks the solution of a quadratic program without another solver."""

import numpy as np
from scipy.optimize import nnls

from harness import Array, require

SLACK = 1e-6  # a constraint this close to its bound counts as active


def require_optimal(x: Array, h: Array, f: Array, a: Array, lower: Array, upper: Array) -> None:
    """The Karush-Kuhn-Tucker conditions of min x'Hx / 2 + f'x, with lower <= A x <= upper."""
    values = a @ x
    excess = np.max([lower - values, values - upper])
    require("a plan's excess over its limits", excess, f"at most {SLACK}")
    # At the optimum, the gradient is a non-negative sum of the active constraints' inward normals.
    normals = np.vstack([a[values <= lower + SLACK], -a[values >= upper - SLACK]])
    gradient = h @ x + f
    residual = nnls(normals.T, gradient)[1] if len(normals) else np.linalg.norm(gradient)
    require("a plan's relative KKT residual", float(residual / np.linalg.norm(f)), "at most 1e-6")
