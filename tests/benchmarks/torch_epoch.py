"""PyTorch's epoch. Arguments: the number of epochs, the inputs, and the targets."""

import math
import sys

import numpy as np
import torch
from torch import nn

from harness import times

BATCH = 256


def main() -> None:
    x, y = (torch.tensor(np.fromfile(path), dtype=torch.float32)[:, None] for path in sys.argv[2:4])
    epochs = int(sys.argv[1])
    torch.manual_seed(0)
    network = nn.Sequential(
        nn.Linear(1, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU(), nn.Linear(64, 1)
    )
    adam = torch.optim.Adam(network.parameters(), lr=1e-3, fused=True)
    losses: list[float] = []

    def epoch() -> None:
        # Slices of shuffled tensors, and a step size set by hand: faster than the usual helpers.
        order = torch.randperm(len(x))
        inputs, targets = x[order], y[order]
        total = 0.0
        for first in range(0, len(x), BATCH):
            progress = (len(losses) + first / len(x)) / epochs
            adam.param_groups[0]["lr"] = 1e-3 * (1 + math.cos(math.pi * progress)) / 2
            adam.zero_grad()
            wanted = targets[first : first + BATCH]
            loss = nn.functional.mse_loss(network(inputs[first : first + BATCH]), wanted)
            loss.backward()
            adam.step()
            total += loss.item() * len(wanted)
        losses.append(total / len(x))

    print("seconds", *times(epochs, epoch))
    print("loss", losses[-1])


if __name__ == "__main__":
    main()
