"""python -m benchmarks [engine] [desk] [market] [sv] [hedge] [workbooks]: every speed target."""

import sys
from importlib import import_module

from benchmarks.timing import HEADER

print(HEADER)
for name in sys.argv[1:] or ("engine", "desk", "market", "sv", "hedge", "workbooks"):
    for row in import_module(f"benchmarks.{name}").rows():
        print(row, flush=True)
