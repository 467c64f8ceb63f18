"""Both sides of a race against pykoop, pykoopman and PySINDy, on monomials up to degree 3."""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np

from harness import BUILDS, Array, Bench, best_seconds, read_array, require_agreement

PEERS = "pykoop", "pykoopman", "pysindy"
DEGREE = 3
FreeRun = Callable[[Array, int], Array]  # from a first state, the rows of so many states after it


def race(
    bench: Bench, task: str, states: Array, count: int, label: str = ""
) -> tuple[dict[str, dict[str, Array]], float | None]:
    """Records all times. Gives the output of each build, and the time of the fastest peer."""
    arguments = task, bench.save_array("states", states), count
    ours = {build: bench.run(f"dynamics{build}", 1, *arguments) for build in BUILDS}
    for build, result in ours.items():
        bench.record(f"{task}_seconds{label}{build}", result["seconds"][0])
    times = []
    for peer in filter(bench.has_peer, PEERS):
        theirs = bench.run(f"{peer}_dynamics.py", 1, *arguments, peer=peer)
        answer = theirs.pop("answer")
        for result in ours.values():
            require_agreement(f"the {task}, against {peer},", result["answer"], answer, 1e-7)
        for name, (value,) in theirs.items():
            bench.record(f"{peer}_{task}_{name}{label}", value)
        times.append(theirs["seconds"][0])
    return ours, min(times, default=None)


def compete(koopman_matrix: Callable[[Array], Array], fit: Callable[[Array], FreeRun]) -> None:
    """A peer's main function, with the arguments of dynamics.cpp."""
    task, path, count = sys.argv[1], sys.argv[2], int(sys.argv[3])
    if task == "edmd":
        work, repeats = partial(koopman_matrix, read_array(path, 4)), count
    else:
        states = read_array(path, 3)
        work, repeats = partial(fit(states), states[0], count), 3
    answers = []
    print("seconds", best_seconds(lambda: answers.append(work()), repeats, budget=5))
    print("answer", *np.ravel(answers[-1]).tolist())
