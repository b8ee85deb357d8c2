"""Time the whole command on 2,000 generated economies with one job and with two. The target is 1.6 times as fast."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

TARGET = 1.6
AUDITS = [["ceri-s"], ["examples/mechanisms.py:probabilistic_serial", "--property", "ordinal-efficiency"]]


def timed(arguments, jobs):
    command = [sys.executable, "-m", "ceri_verify", "audit", *arguments, "--examples", "2000", "--json"]
    start, cpu = time.perf_counter(), sum(os.times()[2:4])
    done = subprocess.run([*command, "--jobs", str(jobs)], cwd=Path(__file__).parents[1], capture_output=True)
    return time.perf_counter() - start, sum(os.times()[2:4]) - cpu, json.loads(done.stdout)


def main():
    print("| audit | 1 job (s) | 2 jobs (s) | times as fast | CPU, 1 and 2 jobs (s) | same report |")
    print("| --- " * 6 + "|")
    passed = True
    for arguments in AUDITS:
        (one, cpu_one, first), (two, cpu_two, second) = timed(arguments, 1), timed(arguments, 2)
        passed &= one / two >= TARGET and first == second
        row = [f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", f"{cpu_one:.1f}, {cpu_two:.1f}", str(first == second)]
        print(f"| `{' '.join(arguments)}` |", " | ".join(row), "|", flush=True)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
