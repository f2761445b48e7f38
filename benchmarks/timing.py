"""Timing on a machine whose speed drifts."""

import os
import subprocess
import sys
import time


def best_times(jobs, rounds=5, seconds=0.2):
    """Return each job's least time. The jobs take turns, so that all meet the same conditions."""
    best = dict.fromkeys(jobs, float("inf"))
    for _ in range(rounds):
        for name, job in jobs.items():
            deadline = time.perf_counter() + seconds
            while True:
                start = time.perf_counter()
                job()
                best[name] = min(best[name], time.perf_counter() - start)
                if time.perf_counter() > deadline:
                    break
    return best


def in_new_process(code, **environment):
    """Return the number that some code prints in a fresh interpreter."""
    command = [sys.executable, "-W", "ignore", "-c", code]
    return float(subprocess.check_output(command, env=os.environ | environment))
