"""Writes source files that check each header with only its own includes before it.

If a header includes another, then putting that other one first changes nothing that either of them
sees. So one file checks a whole chain of headers, each of which includes the one before it, and
their common parts are compiled once. For the same reason a chain may start from a precompiled
header that its first one includes. The chains of each such base lie in a folder with base.hpp.
"""

import re
import sys
from functools import cache
from pathlib import Path

INCLUDE = Path("include")

# Widely included headers, the largest first. The rest start from Eigen/Core, which every header
# that needs it has through core/matrix.hpp.
BASES = (
    "modcomb/systems/runs.hpp",
    "modcomb/core/capability_defaults.hpp",
    "modcomb/core/checks.hpp",
)


@cache
def included_by(header: str) -> frozenset[str]:
    """The library's headers that it always includes, directly or not."""
    unconditional = re.sub(r"(?ms)^#if.*?^#endif", "", (INCLUDE / header).read_text())
    direct = re.findall(r"(?m)^#include <(modcomb/.*)>", unconditional)
    return frozenset(direct).union(*map(included_by, direct))


def base_of(header: str) -> str:
    return next((base for base in BASES if base in included_by(header)), "Eigen/Core")


def chains_of(headers: list[str]) -> list[list[str]]:
    chains: list[list[str]] = []
    for header in sorted(headers, key=lambda name: -len(included_by(name))):
        # The chain whose first header is smallest leaves the most choice to the other headers.
        fitting = [chain for chain in chains if header in included_by(chain[0])]
        if fitting:
            min(fitting, key=lambda chain: len(included_by(chain[0]))).insert(0, header)
        else:
            chains.append([header])
    return chains


def main() -> None:
    headers = sorted(path.relative_to(INCLUDE).as_posix() for path in INCLUDE.rglob("*.hpp"))
    for base in sorted(set(map(base_of, headers))):
        folder = Path(sys.argv[1]) / Path(base).stem
        folder.mkdir()
        (folder / "base.hpp").write_text(f"#include <{base}>\n")
        chains = chains_of([header for header in headers if base_of(header) == base])
        for number, chain in enumerate(chains):
            lines = (f"#include <{header}>\n" for header in chain)
            (folder / f"chain_{number:03}.cpp").write_text("".join(lines))


if __name__ == "__main__":
    main()
