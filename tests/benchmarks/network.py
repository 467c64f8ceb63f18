"""Training a network, beside PyTorch."""

import numpy as np

from harness import Bench, require

EPOCHS = 10  # each is a repeat


def network(bench: Bench) -> None:
    """An epoch of a 1-64-64-1 ReLU network: 95,000 samples, batches of 256, float."""
    x = np.random.default_rng(0).uniform(-1, 1, bench.size(95_000, toy=25_600))
    files = bench.save_array("x", x), bench.save_array("y", x**3 - x)
    # modcomb trains on one thread however many it may use, so only PyTorch is also given two.
    ours = bench.best_of(EPOCHS, "network_epoch", 1, *files)
    require("the loss, over the variance,", ours["loss"][0] / np.var(x**3 - x), "at most 0.9")
    bench.record("epoch_seconds", ours["seconds"][0])
    bench.record("epoch_loss", ours["loss"][0])
    if not bench.has_peer("torch"):
        return
    for threads, suffix in (1, ""), (2, "_two_threads"):
        theirs = bench.best_of(EPOCHS, "torch_epoch.py", threads, *files, peer="torch")
        bench.record(f"torch_epoch_seconds{suffix}", theirs["seconds"][0])
        bench.record(f"torch_epoch_loss{suffix}", theirs["loss"][0])
        speedup = theirs["seconds"][0] / ours["seconds"][0]
        bench.record(f"epoch_speedup_torch{suffix}", speedup, "at least 3")
