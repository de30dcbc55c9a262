"""What the speed benchmarks share."""

import math
import time
from collections.abc import Callable


def best_times_s(jobs: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """In turns, so that a busy moment falls on all alike."""
    best_s = dict.fromkeys(jobs, math.inf)
    for _ in range(rounds):
        for name, job in jobs.items():
            start_s = time.perf_counter()
            job()
            best_s[name] = min(best_s[name], time.perf_counter() - start_s)
    return best_s
