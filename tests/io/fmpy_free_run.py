"""fmpy_free_run.py FOLDER SECONDS DEPENDENCIES NAME...: runs FOLDER/model.fmu as users would.

inputs.npy and outputs.npy hold the free run that it must reproduce. The other arguments are what
it must declare: see ExpectedFmu in tests/support/fmpy.hpp.
"""

import sys
import zipfile
from pathlib import Path

import fmpy
import numpy as np
from fmpy.fmi2 import FMU2Model, FMU2Slave
from fmpy.simulation import instantiate_fmu
from fmpy.validation import validate_fmu
from numpy.typing import NDArray

Array = NDArray[np.float64]

folder, period = Path(sys.argv[1]), float(sys.argv[2])
path = str(folder / "model.fmu")
inputs, outputs = np.load(folder / "inputs.npy"), np.load(folder / "outputs.npy")
description = fmpy.read_model_description(path, validate=True)
unzipped = fmpy.extract(path, folder / "unzipped")
variables = {
    kind: [variable for variable in description.modelVariables if variable.causality == kind]
    for kind in ("input", "output", "parameter")
}
references = {kind: [one.valueReference for one in found] for kind, found in variables.items()}
names = {kind: [one.name for one in found] for kind, found in variables.items()}
rows = min(len(outputs), 40)


def require_free_run(found: Array, numbers: slice | NDArray[np.int64]) -> None:
    assert found.shape == outputs[numbers].shape
    assert np.abs(found - outputs[numbers]).max() <= 1e-11 * np.abs(outputs).max()


def simulate(count: int, start: float = 0, digits: int = 20, **options: str | float) -> None:
    """Each result of simulate_fmu must be the output of the period in which it lies."""
    columns = [("time", float), *((name, float) for name in names["input"])]
    times = np.round(start + period * np.arange(count), digits)
    table = np.array([(time, *inputs[k]) for k, time in enumerate(times)], dtype=columns)
    stop = start + period * (count - 1)
    result = fmpy.simulate_fmu(path, start_time=start, stop_time=stop, input=table, **options)
    # An event is recorded twice, and the first record holds the values just before it.
    result = result[np.append(np.diff(result["time"]) > 0, True)]
    numbers = np.floor((result["time"] - start) / period + 1e-4).astype(np.int64)
    require_free_run(np.column_stack([result[name] for name in names["output"]]), numbers)
    assert numbers[-1] == count - 1


def started(interface: str, start: float) -> FMU2Model | FMU2Slave:
    fmu = instantiate_fmu(unzipped, description, interface)
    fmu.setupExperiment(startTime=start)
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()
    return fmu


def co_simulate(fmu: FMU2Slave, numbers: range, time: float, step: float, parts: int = 1) -> None:
    """Get, set, step, on a clock that adds up its steps. Only a period's first inputs count."""
    found = []
    for row in numbers:
        found.append(fmu.getReal(references["output"]))
        for part in range(parts):
            fmu.setReal(references["input"], list(inputs[row] + part))
            fmu.doStep(time, step / parts)
            time += step / parts
    require_free_run(np.array(found), slice(numbers.start, numbers.stop))


def exchange(start: float) -> None:
    """Iterates at each time event, as in an algebraic loop, and has another event in between."""
    fmu, found = started("ModelExchange", start), []

    def event_at(time: float) -> None:
        fmu.enterContinuousTimeMode()
        fmu.setTime(time)
        fmu.completedIntegratorStep()
        fmu.enterEventMode()

    for row in range(rows):
        for offset in 5, 0:
            fmu.setReal(references["input"], list(inputs[row] + offset))
            values = fmu.getReal(references["output"])
            *_, next_event = fmu.newDiscreteStates()
        found.append(values)
        event_at(next_event - period / 2)
        fmu.setReal(references["input"], list(inputs[row] + 9))
        assert fmu.newDiscreteStates()[-1] == next_event
        assert fmu.getReal(references["output"]) == values
        event_at(next_event)
    require_free_run(np.array(found), slice(rows))


assert zipfile.ZipFile(path).testzip() is None
assert validate_fmu(path) == []
assert names["input"] + names["output"] == sys.argv[4:]
assert abs(float(description.defaultExperiment.stepSize) / period - 1) < 1e-15
direct = ["".join(str(one.valueReference) for one in y.dependencies) for y in description.outputs]
assert ",".join(direct) == sys.argv[3], direct
assert (description.coSimulation is None) == any(direct)

simulate(len(outputs))
for interface in ["ModelExchange"] + ([] if any(direct) else ["CoSimulation"]):
    simulate(rows, start=7.3 * period, fmi_type=interface)
    simulate(rows, start=-3 * period, fmi_type=interface, output_interval=4 * period)
    simulate(rows, fmi_type=interface, output_interval=0.37 * period)
simulate(rows, fmi_type="ModelExchange", solver="Euler")
for start in 0, 1.7e9:
    exchange(start)

if not any(direct):
    simulate(rows, start=period / 3, digits=6 - int(np.log10(period)))
    for start in 0, 1.7e9:
        co_simulate(started("CoSimulation", start), range(len(outputs)), start, period)
    co_simulate(started("CoSimulation", 0), range(len(outputs)), 0, period * (1 - 1e-5))
    co_simulate(started("CoSimulation", 7), range(rows), 7, period, parts=3)

    slave = started("CoSimulation", 0)
    co_simulate(slave, range(20), 0, period)
    saved = slave.serializeFMUstate(slave.getFMUstate())
    co_simulate(slave, range(20, 30), 20 * period, period)
    slave.setFMUstate(slave.deSerializeFMUstate(saved))
    co_simulate(slave, range(20, rows), 20 * period, period)

if not references["input"]:
    moved = fmpy.simulate_fmu(path, stop_time=period, start_values={names["parameter"][0]: 5})
    assert moved[names["output"][0]][0] == 5
