"""A free run, beside the Python packages and a loop written by hand."""

import numpy as np
from dynamics_race import race

from harness import Array, Bench, require_agreement

STEPS = 10_000


def noisy_limit_cycle(count: int) -> Array:
    """Runs on a cycle neither die out nor part. The noise leaves no fitted coefficient at zero."""
    states = np.random.default_rng(0).normal(scale=0.05, size=(count, 3))
    for k in range(count - 1):
        x, y, z = states[k]
        growth = 1 - x * x - y * y
        states[k + 1] += states[k] + 0.1 * np.array([growth * x - y, growth * y + x, x * y - z])
    return states


def rollout(bench: Bench) -> None:
    """A free run of 10,000 steps of a fitted cubic map of 3 states."""
    ours, best_peer = race(bench, "rollout", noisy_limit_cycle(5_000), STEPS)
    for build, result in ours.items():
        answers = result["answer"], result["hand_written_answer"]
        require_agreement("the rollout, against the hand-written loop,", *answers, 1e-9)
        seconds, by_hand = result["seconds"][0], result["hand_written_seconds"][0]
        bench.record(f"hand_written_seconds{build}", by_hand)
        bench.record(f"rollout_time_over_hand_written{build}", seconds / by_hand, "at most 2")
        if best_peer is not None:
            bench.record(f"rollout_speedup_best_peer{build}", best_peer / seconds, "at least 100")
