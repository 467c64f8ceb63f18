"""NumPy's side of npy_test.cpp: checks the files in a folder, then writes its own there."""

import itertools
import sys
from pathlib import Path

import numpy as np

folder = Path(sys.argv[1])
table = np.arange(6).reshape(2, 3)

for name, expected in {
    "double": table / 7,
    "float": (table / 7).astype("f4"),
    "vector": table[0] / 7,
    "empty": np.zeros((0, 3)),
}.items():
    np.testing.assert_array_equal(np.load(folder / f"{name}.npy"), expected, strict=True)

types = ["f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"]
for code, order, fortran, major in itertools.product(types, "<>", (False, True), (1, 2, 3)):
    values = (table if code[0] == "u" else table - 3).astype(order + code)
    with (folder / f"table-{code}{order}{fortran}{major}").open("wb") as file:
        np.lib.format.write_array(
            file, np.asfortranarray(values) if fortran else values, (major, 0)
        )

np.save(folder / "scalar", 2.5)
np.save(folder / "flags", [True, False, True])
np.save(folder / "long", np.arange(30_000.0).reshape(10_000, 3))
np.save(folder / "complex", [1j])
np.save(folder / "object", np.array([None]))
np.save(folder / "structured", np.zeros(2, dtype=[("a", "f8")]))
np.savez(folder / "archive", table)
