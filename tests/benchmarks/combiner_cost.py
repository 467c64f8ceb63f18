"""What the combiner costs beside its learners."""

import numpy as np
from fit import OF_G, OF_H, correlated_samples

from harness import Bench, require_agreement


def combiner_cost(bench: Bench) -> None:
    """Two black boxes that time themselves: 100,000 samples, 8 + 60 correlated features."""
    x, y = correlated_samples(bench.size(100_000, toy=1_000))
    files = bench.save_array("x", x), bench.save_array("y", y)
    joint = np.linalg.lstsq(x, y)[0].astype(np.float64)
    for build in bench.builds:
        ours = bench.best_of(1, f"combined_fit{build}", 1, *files, OF_G, OF_H, "black_boxes")
        require_agreement("the black boxes, against lstsq,", ours["coefficients"], joint, 1e-6)
        learners = ours["learner_seconds"][0]
        own = ours["own_seconds"][0]
        bench.record(f"combiner_fits{build}", ours["fits"][0])
        bench.record(f"combiner_learner_seconds{build}", learners)
        bench.record(f"combiner_own_seconds{build}", own)
        bench.record(f"combiner_time_over_learners{build}", own / learners)
