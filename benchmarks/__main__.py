"""Run every speed and memory benchmark, each in its own process so that peaks don't mix."""

import subprocess
import sys

for name in ("engine", "accounting", "history_file", "server"):
    print(f"\n{name}", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
