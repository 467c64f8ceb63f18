"""Free runs, beside the Python packages and a loop written by hand."""

import os
from pathlib import Path

import numpy as np
from dynamics_race import race
from sysid import FILES

from harness import Array, Bench, require_agreement

REPEATS_WITH_PEERS = 2  # a run of a peer takes up to a minute
REPEATS_IN_CPP = 200


def noisy_limit_cycle(count: int) -> Array:
    """Runs on a cycle neither die out nor part. The noise leaves no fitted coefficient at zero."""
    states = np.random.default_rng(0).normal(scale=0.05, size=(count, 3))
    for k in range(count - 1):
        x, y, z = states[k]
        growth = 1 - x * x - y * y
        states[k + 1] += states[k] + 0.1 * np.array([growth * x - y, growth * y + x, x * y - z])
    return states


def beside_peers(bench: Bench, states: Array, steps: int) -> None:
    ours, best_peer = race(bench, "rollout", states, REPEATS_WITH_PEERS, steps)
    for build, result in ours.items():
        bench.record(f"rollout_general_seconds{build}", result["general_seconds"][0])
        if best_peer is not None:
            for path in "", "general_":
                speedup = best_peer / result[f"{path}seconds"][0]
                bench.record(f"rollout_{path}speedup_best_peer{build}", speedup, "at least 100")


def beside_hand_written(bench: Bench, states: Array, steps: int) -> None:
    arguments = "rollout", bench.save_array("states", states), steps
    for build in bench.builds:
        result = bench.best_of(REPEATS_IN_CPP, f"dynamics{build}", 1, *arguments)
        for name in "answer", "general_answer":
            answers = result[name], result["hand_written_answer"]
            require_agreement(f"the {name}, against the hand-written loop,", *answers, 1e-9)
        seconds, by_hand = result["seconds"][0], result["hand_written_seconds"][0]
        bench.record(f"horner_kernel_seconds{build}", seconds)
        bench.record(f"general_path_seconds{build}", result["general_seconds"][0])
        bench.record(f"hand_written_seconds{build}", by_hand)
        bench.record(f"rollout_time_over_hand_written{build}", seconds / by_hand, "at most 2")


def of_measured_system(bench: Bench, steps: int) -> None:
    """Two models of the Silverbox: a sum of two regressions, and a state space with a network."""
    folder = os.environ.get("MODCOMB_DATA_DIR")
    if not folder:
        bench.omit("rollout_general_time_over_hand_written", "skipped: MODCOMB_DATA_DIR is not set")
        return
    file = Path(folder) / FILES["silverbox"]
    rows = bench.size(8_192, toy=1_024)
    for build in bench.builds:
        result = bench.best_of(REPEATS_IN_CPP, f"free_runs{build}", 1, file, steps, rows)
        ratios = []
        for model in "silverbox", "network":
            run = result[f"{model}_answer"]
            require_agreement(f"{model}, against the circuit,", run, result["measured"], 0.05)
            require_agreement(f"{model}, by hand,", result[f"{model}_by_hand_answer"], run, 1e-9)
            ours, by_hand = result[f"{model}_seconds"][0], result[f"{model}_by_hand_seconds"][0]
            bench.record(f"{model}_run_seconds{build}", ours)
            bench.record(f"{model}_hand_written_seconds{build}", by_hand)
            ratios.append(ours / by_hand)
        bench.record(f"rollout_general_time_over_hand_written{build}", max(ratios), "at most 2")


def rollout(bench: Bench) -> None:
    """Free runs of 10,000 steps: of a fitted cubic map of 3 states, and of the Silverbox."""
    states = noisy_limit_cycle(5_000)
    steps = bench.size(10_000, toy=500)
    beside_peers(bench, states, steps)
    beside_hand_written(bench, states, steps)
    of_measured_system(bench, steps)
