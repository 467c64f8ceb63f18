"""Extended dynamic mode decomposition, beside the Python packages."""

import numpy as np
from dynamics_race import race

from harness import BUILDS, Array, Bench


def coupled_logistic_maps(steps: int) -> Array:
    """Four in a ring. They are chaotic, so one trajectory excites every feature."""
    a, b, c, d = 0.1, -0.2, 0.3, 0.45
    states = []
    for _ in range(steps + 1):
        states.append((a, b, c, d))
        a, b, c, d = 1 - 1.9 * a * a, 1 - 1.9 * b * b, 1 - 1.9 * c * c, 1 - 1.9 * d * d
        a, b, c, d = a + (b - a) / 20, b + (c - b) / 20, c + (d - c) / 20, d + (a - d) / 20
    return np.array(states)


def edmd(bench: Bench) -> None:
    """The 35 by 35 Koopman matrix of cubic monomials, from one trajectory of 4 raw states."""
    states = coupled_logistic_maps(1_000_000)
    speedups: dict[str, list[float]] = {build: [] for build in BUILDS}
    for samples, repeats in (10_000, 20), (1_000_000, 3):
        ours, best_peer = race(bench, "edmd", states[: samples + 1], repeats, label=f"_{samples}")
        if best_peer is None:
            continue
        for build, result in ours.items():
            speedups[build].append(best_peer / result["seconds"][0])
            bench.record(f"edmd_speedup_best_peer_{samples}{build}", speedups[build][-1])
    for build in BUILDS:
        if speedups[build]:
            bench.record(f"edmd_speedup_best_peer{build}", min(speedups[build]), "at least 8")
