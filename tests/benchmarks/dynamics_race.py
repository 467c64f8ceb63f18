"""Both sides of a race against pykoop, pykoopman and PySINDy, on monomials up to degree 3."""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np

from harness import Array, Bench, read_array, require_agreement, times

PEERS = "pykoop", "pykoopman", "pysindy"
DEGREE = 3
FreeRun = Callable[[Array, int], Array]  # from a first state, the rows of so many states after it


def race(
    bench: Bench, task: str, states: Array, repeats: int, *steps: int, label: str = ""
) -> tuple[dict[str, dict[str, Array]], float | None]:
    """Records all times. Gives the output of each build, and the time of the fastest peer."""
    arguments = task, bench.save_array("states", states), *steps
    ours = {
        build: bench.best_of(repeats, f"dynamics{build}", 1, *arguments) for build in bench.builds
    }
    for build, result in ours.items():
        bench.record(f"{task}_seconds{label}{build}", result["seconds"][0])
    of_peers = []
    for peer in filter(bench.has_peer, PEERS):
        theirs = bench.best_of(repeats, f"{peer}_dynamics.py", 1, *arguments, peer=peer)
        answer = theirs.pop("answer")
        for result in ours.values():
            require_agreement(f"the {task}, against {peer},", result["answer"], answer, 1e-7)
        for name, (value,) in theirs.items():
            bench.record(f"{peer}_{task}_{name}{label}", value)
        of_peers.append(theirs["seconds"][0])
    return ours, min(of_peers, default=None)


def compete(koopman_matrix: Callable[[Array], Array], fit: Callable[[Array], FreeRun]) -> None:
    """A peer's main function, with the arguments of dynamics.cpp."""
    repeats, task, path = int(sys.argv[1]), sys.argv[2], sys.argv[3]
    if task == "edmd":
        work = partial(koopman_matrix, read_array(path, 4))
    else:
        states = read_array(path, 3)
        work = partial(fit(states), states[0], int(sys.argv[4]))
    answers = []
    print("seconds", *times(repeats, lambda: answers.append(work())))
    print("answer", *np.ravel(answers[-1]).tolist())
