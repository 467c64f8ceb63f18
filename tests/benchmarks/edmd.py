"""Extended dynamic mode decomposition, beside the Python packages."""

from itertools import combinations_with_replacement

import numpy as np
from dynamics_race import DEGREE, race

from harness import Array, Bench, require_agreement


def coupled_logistic_maps(steps: int) -> Array:
    """Four in a ring. They are chaotic, so one trajectory excites every feature."""
    a, b, c, d = 0.1, -0.2, 0.3, 0.45
    states = []
    for _ in range(steps + 1):
        states.append((a, b, c, d))
        a, b, c, d = 1 - 1.9 * a * a, 1 - 1.9 * b * b, 1 - 1.9 * c * c, 1 - 1.9 * d * d
        a, b, c, d = a + (b - a) / 20, b + (c - b) / 20, c + (d - c) / 20, d + (a - d) / 20
    return np.array(states)


def koopman_by_lstsq(states: Array) -> Array:
    """The monomials are in the order of modcomb's: by degree, and then by their factors."""
    columns = range(states.shape[1])
    terms = [list(t) for d in range(DEGREE + 1) for t in combinations_with_replacement(columns, d)]
    features = np.column_stack([states[:, term].prod(axis=1) for term in terms])
    return np.asarray(np.linalg.lstsq(features[:-1], features[1:])[0])


def edmd(bench: Bench) -> None:
    """The 35 by 35 Koopman matrix of cubic monomials, from one trajectory of 4 raw states."""
    speedups: dict[str, list[float]] = {build: [] for build in bench.builds}
    for samples, repeats in bench.size([(10_000, 20), (1_000_000, 3)], toy=[(2_000, 1)]):
        states = coupled_logistic_maps(samples)
        ours, best_peer = race(bench, "edmd", states, repeats, label=f"_{samples}")
        expected = koopman_by_lstsq(states).T.ravel()
        for result in ours.values():
            require_agreement(
                "the Koopman matrix, against lstsq,", result["answer"], expected, 1e-7
            )
        if best_peer is None:
            continue
        for build, result in ours.items():
            speedups[build].append(best_peer / result["seconds"][0])
            bench.record(f"edmd_speedup_best_peer_{samples}{build}", speedups[build][-1])
    for build in bench.builds:
        if speedups[build]:
            bench.record(f"edmd_speedup_best_peer{build}", min(speedups[build]), "at least 8")
