"""`python -m benchmarks [NAME …]` prints the tables of docs/performance.md."""

import argparse
import platform
from importlib import import_module
from pathlib import Path

from kneadflow.process.threads import usable_cores
from kneadflow.simd.processor import CPU

NAMES = ["engine", "systems", "trust", "random_models", "limit", "exponents", "dysts_systems", "pipeline", "scaling"]
NAMES += ["gpu", "large", "attractors", "resets", "verdicts"]
NAMES += ["critical", "loops", "auto_curves", "explorer", "figures"]


def processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    return next((line.partition(": ")[2] for line in lines if line.startswith("model name")), platform.machine())


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)} (default: all)")
names = parser.parse_args().names or NAMES
if unknown := set(names) - set(NAMES):
    parser.error(f"no benchmark named {unknown.pop()}; choose from {', '.join(NAMES)}")
print(f"{processor()}, {usable_cores()} cores, registers of {CPU.register_width} numbers")
for name in names:
    import_module(f"benchmarks.{name}").main()
