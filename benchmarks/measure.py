"""Clocks, thread limits and peak memory."""

from __future__ import annotations

import multiprocessing
import os
import platform
import re
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

from threadpoolctl import threadpool_limits

THREADS = (1, 2)  # each side runs with both, and keeps its better time


@contextmanager
def threads(count, ngsolve=False):
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(count))
        if ngsolve:
            import ngsolve as ng

            ng.SetNumThreads(count)
            if count > 1:
                stack.enter_context(ng.TaskManager())
        yield


def timed(function, *arguments, clock=time.perf_counter):
    start = clock()
    result = function(*arguments)
    return clock() - start, result


@cache
def _tables(module_count):
    modules = [module for name, module in sys.modules.items() if name.startswith("csplines")]
    members = (member for module in modules for member in vars(module).values())
    return {member for member in members if hasattr(member, "cache_clear")}


def forget_tables():
    """Empty the library's caches of quadrature rules and Bernstein tables."""
    for table in _tables(len(sys.modules)):
        table.cache_clear()


def peak_megabytes():
    """Of this process. On Linux, ``ru_maxrss`` would count the parent's peak too."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def _with_peak(function, arguments):
    return function(*arguments), peak_megabytes()


def in_new_process(function, *arguments):
    """The result, and the peak memory in MB of a fresh interpreter that computes it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, arguments).result()


def machine():
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = model[1] if model else platform.processor() or platform.machine()
    python = platform.python_version()
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}, Python {python}"


def note(*words):
    print(*words, file=sys.stderr, flush=True)
