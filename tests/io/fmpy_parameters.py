"""fmpy_parameters.py FMU: runs x' = u - k x, y = 3 x with its own values and with others."""

import sys

import fmpy
import numpy as np
from fmpy.validation import validate_fmu

path = sys.argv[1]
assert validate_fmu(path) == []
variables = fmpy.read_model_description(path, validate=True).modelVariables
assert {one.name: one.causality for one in variables} == {
    "<u> & \u03bc": "input",
    "y": "output",
    "start.x": "parameter",
    "k": "parameter",
    "state.x": "local",
}
for interface in "CoSimulation", "ModelExchange":
    for values, rate, first in ({}, 1, 2), ({"k": 0.4, "start.x": 5}, 0.4, 5):
        result = fmpy.simulate_fmu(
            path, stop_time=2, start_values=values, output=["y", "state.x"], fmi_type=interface
        )
        exact = first * np.exp(-2 * rate)
        assert abs(result["state.x"][-1] / exact - 1) < 1e-5, result
        assert abs(result["y"][-1] / exact - 3) < 3e-5, result
