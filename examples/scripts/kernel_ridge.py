"""A scikit-learn model as an ExternalProgram: fit X Y MODEL OUT, or predict X MODEL OUT."""

import pickle
import sys
from pathlib import Path

import numpy as np
from sklearn.kernel_ridge import KernelRidge  # type: ignore

verb, *samples, model_file, out_file = sys.argv[1:]
x = np.load(samples[0])
if verb == "fit":
    model = KernelRidge(kernel="rbf", gamma=2.0, alpha=0.01).fit(x, np.load(samples[1]))
    Path(model_file).write_bytes(pickle.dumps(model))
else:
    model = pickle.loads(Path(model_file).read_bytes())
np.save(out_file, model.predict(x))
