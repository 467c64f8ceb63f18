"""What the headers cost a compiler."""

import os
import subprocess
from functools import partial

from harness import HERE, Bench, best_seconds

QR_SOLVE = """
#include <Eigen/Dense>
int main() {
  const Eigen::MatrixXd a = Eigen::MatrixXd::Random(9, 3), b = Eigen::MatrixXd::Random(9, 1);
  const Eigen::MatrixXd x = a.householderQr().solve(b);
  return x.size() == 3 ? 0 : 1;
}
"""


def compiling(bench: Bench) -> None:
    """Compiling the quickstart at -O2, beside a file that only does a QR solve."""
    root = HERE.parent.parent
    baseline = bench.scratch / "qr_solve.cpp"
    baseline.write_text(QR_SOLVE)
    eigen = (bench.programs / "eigen_include.txt").read_text()
    command = [os.environ.get("CXX", "c++"), "-std=c++20", "-O2", "-c", "-o", os.devnull]
    command += [f"-I{root / 'include'}", "-isystem", eigen]
    ours, theirs = (
        best_seconds(partial(subprocess.check_call, [*command, str(source)]), repeats=2)
        for source in (root / "examples/quickstart.cpp", baseline)
    )
    bench.record("compile_seconds_quickstart", ours)
    bench.record("compile_seconds_qr_solve", theirs)
    bench.record("compile_time_ratio", ours / theirs, "at most 2")
