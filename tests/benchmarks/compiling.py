"""What the headers cost a compiler."""

import os
import resource
import subprocess
from pathlib import Path

from harness import HERE, Bench

REPEATS = 2
QR_SOLVE = """
#include <Eigen/Dense>
int main() {
  const Eigen::MatrixXd a = Eigen::MatrixXd::Random(9, 3), b = Eigen::MatrixXd::Random(9, 1);
  const Eigen::MatrixXd x = a.householderQr().solve(b);
  return x.size() == 3 ? 0 : 1;
}
"""


def compile_seconds(command: list[str], source: Path) -> float:
    """The compiler's processor time, which other programs disturb less than the wall clock."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.check_call([*command, str(source)], env=os.environ | {"CCACHE_DISABLE": "1"})
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime - before.ru_utime + after.ru_stime - before.ru_stime


def compiling(bench: Bench) -> None:
    """Compiling at -O2: modcomb.hpp beside Eigen/Dense, and the quickstart beside a QR solve."""
    root = HERE.parent.parent
    sources = {
        "modcomb_header": "#include <modcomb/modcomb.hpp>\n",
        "eigen_dense": "#include <Eigen/Dense>\n",
        "quickstart": (root / "examples/quickstart.cpp").read_text(),
        "qr_solve": QR_SOLVE,
    }
    eigen = (bench.programs / "eigen_include.txt").read_text()
    command = [os.environ.get("CXX", "c++"), "-std=c++20", "-O2", "-c", "-o", os.devnull]
    command += [f"-I{root / 'include'}", "-isystem", eigen]
    best = dict.fromkeys(sources, float("inf"))
    # The files take turns, so that a slow minute of the machine does not fall on just one.
    for _ in range(bench.repeats or REPEATS):
        for name, text in sources.items():
            source = bench.scratch / f"{name}.cpp"
            source.write_text(text)
            best[name] = min(best[name], compile_seconds(command, source))
    for name, seconds in best.items():
        bench.record(f"compile_seconds_{name}", seconds)
    bench.record("compile_header_ratio", best["modcomb_header"] / best["eigen_dense"], "at most 2")
    bench.record("compile_time_ratio", best["quickstart"] / best["qr_solve"], "at most 1.5")
