"""A scikit-learn model as an ExternalProgram: fit X Y MODEL OUT, or predict X MODEL OUT."""

import sys
from pathlib import Path

import numpy as np

GAMMA = 2.0

verb, *samples, model_file, out_file = sys.argv[1:]
x = np.load(samples[0])
if verb == "fit":
    # This import takes a second, so the many predictions of a rollout do without it.
    from sklearn.kernel_ridge import KernelRidge  # type: ignore

    model = KernelRidge(kernel="rbf", gamma=GAMMA, alpha=0.01).fit(x, np.load(samples[1]))
    with Path(model_file).open("wb") as file:
        np.savez(file, centres=x, weights=model.dual_coef_)
with np.load(model_file) as saved:
    distances = np.square(x[:, None, :] - saved["centres"]).sum(axis=2)
    np.save(out_file, np.exp(-GAMMA * distances) @ saved["weights"])
