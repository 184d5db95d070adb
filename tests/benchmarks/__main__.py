"""`make bench`, or some of it: python -m tests.benchmarks maps page"""

import importlib
import os
import platform
import sys

PARTS = (
    "maps",
    "large",
    "large_maps",
    "operators",
    "energy_series",
    "first_pictures",
    "emulator",
    "precision",
    "small_emulators",
    "follow",
    "page",
    "many",
    "motion",
    "energies",
    "opening",
    "classroom",
    "memory",
    "course",
)

if __name__ == "__main__":
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # before NumPy loads
    print(
        f"Python {platform.python_version()} on {platform.machine()}, {os.cpu_count()} cores, one BLAS thread"
    )
    for part in sys.argv[1:] or PARTS:
        importlib.import_module(f"tests.benchmarks.{part}").run()
