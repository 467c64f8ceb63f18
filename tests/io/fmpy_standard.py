"""fmpy_standard.py PLAIN DIRECT: checks two FMUs against the rules of FMI 2.0.

Both have two inputs and two outputs. PLAIN has a period of 1 s. DIRECT has feedthrough, and offers
co-simulation all the same.
"""

import shutil
import subprocess
import sys
from collections.abc import Callable
from ctypes import c_double, c_void_p
from pathlib import Path
from typing import TypeAlias

import fmpy
from fmpy.fmi1 import FMICallException
from fmpy.fmi2 import FMU2Model, FMU2Slave
from fmpy.simulation import instantiate_fmu
from fmpy.validation import validate_fmu

Fmu: TypeAlias = FMU2Model | FMU2Slave
Call = Callable[[Fmu], object]
ERROR = 3  # fmi2Error

scratch = Path(sys.argv[1]).parent
folders = [Path(fmpy.extract(path, scratch / Path(path).stem)) for path in sys.argv[1:]]
descriptions = [fmpy.read_model_description(folder) for folder in folders]
assert all(validate_fmu(path) == [] for path in sys.argv[1:])


def in_state(interface: str, state: str) -> Fmu:
    """PLAIN, for an experiment from 10 to 20 s."""
    fmu = instantiate_fmu(folders[0], descriptions[0], interface)
    fmu.setupExperiment(startTime=10, stopTime=20)
    if state != "instantiated":
        fmu.enterInitializationMode()
    if state not in ("instantiated", "initializing"):
        fmu.exitInitializationMode()
    if state == "continuous":
        fmu.enterContinuousTimeMode()
    if state == "terminated":
        fmu.terminate()
    if state == "failed":
        assert not succeeds(fmu, lambda fmu: fmu.getReal([99]))
    return fmu


def succeeds(fmu: Fmu, call: Call) -> bool:
    try:
        call(fmu)
    except FMICallException as error:
        assert error.status == ERROR
        return False
    return True


def check_states(interface: str, states: str, table: list[tuple[Call, str]]) -> None:
    for number, (call, allowed) in enumerate(table):
        for state in states.split():
            is_allowed = state in allowed.split()
            assert succeeds(in_state(interface, state), call) == is_allowed, (number, state)


def integrate(fmu: Fmu, *times: float) -> Fmu:
    for time in times:
        fmu.setTime(time)
        fmu.completedIntegratorStep()
    return fmu


# The tables of sections 3.2.3 and 4.2.4. "running" is event mode, or a completed step.
STATES = "instantiated initializing running terminated failed"
COMMON: list[tuple[Call, str]] = [
    (lambda fmu: fmu.setupExperiment(), "instantiated"),
    (lambda fmu: fmu.enterInitializationMode(), "instantiated"),
    (lambda fmu: fmu.exitInitializationMode(), "initializing"),
    (lambda fmu: fmu.terminate(), "running continuous"),
    (lambda fmu: fmu.getReal([2]), "initializing running continuous terminated failed"),
    (lambda fmu: fmu.setReal([0], [1]), "instantiated initializing running continuous"),
    (lambda fmu: fmu.setReal([0], [float("nan")]), ""),
    (lambda fmu: fmu.setReal([2], [1]), ""),
    (lambda fmu: fmu.setReal([4], [1]), "instantiated initializing"),
    (lambda fmu: (fmu.reset(), fmu.enterInitializationMode()), STATES + " continuous"),
]
check_states(
    "CoSimulation",
    STATES,
    [
        *COMMON,
        (lambda fmu: fmu.doStep(10, 10), "running"),
        (lambda fmu: fmu.doStep(10, 10.01), ""),
        (lambda fmu: fmu.doStep(10, 0), ""),
        (lambda fmu: fmu.doStep(10, -1), ""),
        (lambda fmu: fmu.doStep(11, 1), ""),
        (lambda fmu: (fmu.doStep(10, 2), fmu.doStep(11, 1)), ""),
        (lambda fmu: fmu.cancelStep(), ""),
    ],
)
check_states(
    "ModelExchange",
    STATES + " continuous",
    [
        *COMMON,
        (lambda fmu: fmu.enterEventMode(), "running continuous"),
        (lambda fmu: fmu.newDiscreteStates(), "running"),
        (lambda fmu: fmu.enterContinuousTimeMode(), "running"),
        (lambda fmu: fmu.setTime(10.5), "running continuous"),
        (lambda fmu: fmu.setTime(9.9), ""),
        (lambda fmu: integrate(fmu, 10.2, 10.4).setTime(10.2), "continuous"),
        (lambda fmu: integrate(fmu, 10.2, 10.4).setTime(10.1), ""),
        (lambda fmu: (fmu.setTime(11), fmu.enterEventMode(), fmu.setTime(10.9)), ""),
        (lambda fmu: integrate(fmu, 20.01), ""),
        (lambda fmu: (fmu.setTime(20.01), fmu.enterEventMode()), ""),
    ],
)

# Neither interface takes the calls of the other.
slave, model = in_state("CoSimulation", "running"), in_state("ModelExchange", "running")
assert slave.dll.fmi2EnterEventMode(c_void_p(slave.component)) == ERROR
assert model.dll.fmi2DoStep(c_void_p(model.component), c_double(10), c_double(1), 1) == ERROR

# A saved state undoes an error.
slave = in_state("CoSimulation", "running")
saved = slave.getFMUstate()
assert not succeeds(slave, lambda fmu: fmu.doStep(10, 11))
slave.setFMUstate(saved)
slave.doStep(10, 1)

# FMPy's copy of the standard's headers ignores FMI2_FUNCTION_PREFIX. This restores section 2.1.1.
headers = Path(shutil.copytree(Path(fmpy.__file__).parent / "c-code", scratch / "headers"))
functions = headers / "fmi2Functions.h"
unprefixed = "#define fmi2FullName(name) name"
prefixed = """#define JOINED(a, b) a##b
#define EXPANDED(a, b) JOINED(a, b)
#define fmi2FullName(name) EXPANDED(FMI2_FUNCTION_PREFIX, name)"""
assert unprefixed in functions.read_text()
functions.write_text(functions.read_text().replace(unprefixed, prefixed))

main = '#include "fmi2FunctionTypes.h"\n'
calls = ""
for description in descriptions:
    name = description.coSimulation.modelIdentifier + "_fmi2Instantiate"
    main += f"fmi2InstantiateTYPE {name};\n"
    calls += f' || !{name}("a", fmi2CoSimulation, "{description.guid}", "", 0, 0, 0)'
(scratch / "main.c").write_text(f"{main}int main(void) {{ return 0{calls}; }}\n")
flags = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Wshadow", "-Wmissing-prototypes", "-Werror"]
sources = [scratch / "main.c", *scratch.glob("*/sources/*.c")]
subprocess.run(["cc", *flags, "-I", headers, *sources, "-lm", "-o", scratch / "both"], check=True)
subprocess.run([scratch / "both"], check=True)
