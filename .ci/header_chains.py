"""Writes source files that check each header with only its own includes before it.

If a header includes another, then putting that other one first changes nothing that either of them
sees. So one file checks a whole chain of headers, each of which includes the one before it, and
their common parts are compiled once.
"""

import re
import sys
from functools import cache
from pathlib import Path

INCLUDE = Path("include")


@cache
def included_by(header: str) -> frozenset[str]:
    """The library's headers that it always includes, directly or not."""
    unconditional = re.sub(r"(?ms)^#if.*?^#endif", "", (INCLUDE / header).read_text())
    direct = re.findall(r"(?m)^#include <(modcomb/.*)>", unconditional)
    return frozenset(direct).union(*map(included_by, direct))


def main() -> None:
    folder = Path(sys.argv[1])
    headers = sorted(path.relative_to(INCLUDE).as_posix() for path in INCLUDE.rglob("*.hpp"))
    chains: list[list[str]] = []
    for header in sorted(headers, key=lambda name: -len(included_by(name))):
        # The chain whose first header is smallest leaves the most choice to the other headers.
        fitting = [chain for chain in chains if header in included_by(chain[0])]
        if fitting:
            min(fitting, key=lambda chain: len(included_by(chain[0]))).insert(0, header)
        else:
            chains.append([header])
    for number, chain in enumerate(chains):
        lines = (f"#include <{header}>\n" for header in chain)
        (folder / f"chain_{number:03}.cpp").write_text("".join(lines))


if __name__ == "__main__":
    main()
