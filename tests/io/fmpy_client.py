"""fmpy_client.py FOLDER NAME...: checks FOLDER/model.fmu with FMPy, as a user would run it.

The names are those of its inputs and outputs. inputs.npy and outputs.npy hold a free run.
"""

import subprocess
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import fmpy
import numpy as np
from fmpy.fmi1 import FMICallException
from fmpy.fmi2 import FMU2Slave
from fmpy.validation import validate_fmu
from numpy.typing import NDArray

Array = NDArray[np.float64]

folder = Path(sys.argv[1])
path = str(folder / "model.fmu")
inputs, outputs = np.load(folder / "inputs.npy"), np.load(folder / "outputs.npy")
description = fmpy.read_model_description(path, validate=True)
unzipped = Path(fmpy.extract(path, folder / "unzipped"))
step = float(description.defaultExperiment.stepSize)
variables = {
    kind: [variable for variable in description.modelVariables if variable.causality == kind]
    for kind in ("input", "output", "parameter")
}
references = {kind: [one.valueReference for one in found] for kind, found in variables.items()}
names = {kind: [one.name for one in found] for kind, found in variables.items()}


def require_free_run(found: Array, rows: slice = slice(None)) -> None:
    assert np.linalg.norm(found - outputs[rows]) <= 1e-12 * np.linalg.norm(outputs)


@contextmanager
def slave(start_time: float = 0) -> Iterator[FMU2Slave]:
    fmu = FMU2Slave(guid=description.guid, unzipDirectory=unzipped, modelIdentifier="model")
    fmu.instantiate()
    fmu.setupExperiment(startTime=start_time)
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()
    yield fmu
    fmu.terminate()
    fmu.freeInstance()


def run(fmu: FMU2Slave, rows: range, start_time: float = 0, parts: int = 1) -> Array:
    """With several steps to a row, the later ones get inputs that the model must not sample."""
    found = []
    for row in rows:
        for part in range(parts):
            fmu.setReal(references["input"], list(inputs[row] + part))
            values = fmu.getReal(references["output"])
            fmu.doStep(start_time + (row + part / parts) * step, step / parts)
        found.append(values)
    return np.array(found)


assert zipfile.ZipFile(path).testzip() is None
assert validate_fmu(path) == []
assert names["input"] + names["output"] == sys.argv[2:]

with slave() as first, slave(7) as second:
    require_free_run(run(first, range(20)), slice(20))
    require_free_run(run(second, range(40), 7, parts=3))
    saved = first.serializeFMUstate(first.getFMUstate())
    run(first, range(20, 30))
    first.setFMUstate(first.deSerializeFMUstate(saved))
    require_free_run(run(first, range(20, 40)), slice(20, 40))
    try:
        first.setReal(references["output"][:1], [0.0])
        sys.exit("an output could be set")
    except FMICallException:
        pass

# FMPy's own loop reads a row's outputs before it sets that row's inputs.
if not any(unknown.dependencies for unknown in description.outputs):
    columns = [("time", float), *((name, float) for name in names["input"])]
    table = np.array([(k * step, *row) for k, row in enumerate(inputs)], dtype=columns)
    result = fmpy.simulate_fmu(path, stop_time=39 * step, output_interval=step, input=table)
    require_free_run(np.column_stack([result[name] for name in names["output"]]))
    if not references["input"]:
        result = fmpy.simulate_fmu(path, stop_time=36 * step, output_interval=4 * step)
        require_free_run(np.column_stack([result[n] for n in names["output"]]), slice(0, 37, 4))
        moved = fmpy.simulate_fmu(path, stop_time=step, start_values={names["parameter"][0]: 5})
        assert moved[names["output"][0]][0] == 5

# The sources against the standard's own headers, which declare every function.
binary = next(unzipped.glob("binaries/*/model.*"))
binary.unlink()
flags = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Wmissing-prototypes", "-Werror", "-shared"]
headers = Path(fmpy.__file__).parent / "c-code"
sources = [str(file) for file in unzipped.glob("sources/*.c")]
subprocess.run(["cc", *flags, "-fPIC", f"-I{headers}", *sources, "-lm", "-o", binary], check=True)
with slave() as rebuilt:
    require_free_run(run(rebuilt, range(40)))
