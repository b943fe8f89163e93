"""Runs each target in a process of its own, and keeps the input that a failure was on."""

import argparse
import faulthandler
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from fuzz import accepts, inputs, targets

HANG_SECONDS = 120


def fuzz(name, seconds, seed, folder):
    target, last = targets()[name], folder / f"{name}.input"
    # Both clocks are CPU time, so that a busy machine neither shortens a run nor fakes a hang.
    stop, runs = time.process_time() + seconds, 0
    faulthandler.register(signal.SIGPROF, chain=True)
    # Emptying the file for each input would make the file system flush it each time.
    kept = os.open(last, os.O_WRONLY | os.O_CREAT)
    for data in inputs(target, seed):
        os.pwrite(kept, data, 0)
        os.ftruncate(kept, len(data))
        signal.setitimer(signal.ITIMER_PROF, HANG_SECONDS)
        accepts(target, data)
        runs += 1
        if time.process_time() > stop:
            break
    last.unlink()
    print(f"{name}: {runs} inputs, {time.process_time():.0f} CPU seconds, no finding", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--seconds", type=float, default=600, help="of CPU time, for each target")
    parser.add_argument("--seed", type=int, default=int(time.time()))
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--findings", type=Path, default=Path("build/findings"))
    options = parser.parse_args()
    options.findings.mkdir(parents=True, exist_ok=True)
    if len(options.names) == 1:
        return fuzz(options.names[0], options.seconds, options.seed, options.findings)
    flags = [f"--{flag}={getattr(options, flag)}" for flag in ("seconds", "seed", "findings")]

    def passes(name):
        return not subprocess.run([sys.executable, "-P", "-m", "fuzz", name, *flags]).returncode

    names = options.names or list(targets())
    with ThreadPoolExecutor(options.jobs) as pool:
        failed = [name for name, ok in zip(names, pool.map(passes, names), strict=True) if not ok]
    return f"findings in {options.findings}: {', '.join(failed)}" if failed else None


if __name__ == "__main__":
    sys.exit(main())
