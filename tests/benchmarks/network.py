"""Training a network, beside PyTorch."""

import numpy as np

from harness import Bench


def network(bench: Bench) -> None:
    """An epoch of a 1-64-64-1 ReLU network: 95,000 samples, batches of 256, float."""
    if not bench.has_peer("torch"):
        return
    x = np.random.default_rng(0).uniform(-1, 1, 95_000)
    arguments = bench.save_array("x", x), bench.save_array("y", x**3 - x), 10
    for threads, suffix in (1, ""), (2, "_two_threads"):
        ours = bench.run("network_epoch", threads, *arguments)
        theirs = bench.run("torch_epoch.py", threads, *arguments, peer="torch")
        for name, result in ("epoch", ours), ("torch_epoch", theirs):
            bench.record(f"{name}_seconds{suffix}", result["seconds"][0])
            bench.record(f"{name}_loss{suffix}", result["loss"][0])
        speedup = theirs["seconds"][0] / ours["seconds"][0]
        bench.record(f"epoch_speedup_torch{suffix}", speedup, "at least 3")
