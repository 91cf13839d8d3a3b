"""Where the training runs."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch import Tensor

from hrtf_trainer.arrays import Real
from hrtf_trainer.errors import InputError

# Beyond this, threads mostly wait for Python's interpreter lock.
_MOST_USEFUL_THREADS = 6
_REPORT_SECONDS = 0.1


def choose_device(name: str) -> torch.device:
    available = {
        "cuda": torch.cuda.is_available(),
        "mps": torch.backends.mps.is_available(),
        "cpu": True,
    }
    if name == "auto":
        name = next(kind for kind, present in available.items() if present)
    if not available[name]:
        raise InputError(
            f"PyTorch {torch.__version__} finds no {name} device here; use --device cpu, or "
            "install a PyTorch build for this GPU"
        )
    return torch.device(name)


def on_device(values: Real, device: torch.device) -> Tensor:
    """As float32, which is all that some GPUs have."""
    return torch.from_numpy(np.ascontiguousarray(values, np.float32)).to(device)


def default_threads() -> int:
    """The cores that this process may use, which a cluster's scheduler may have limited."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return int(asked) if asked.isdecimal() and int(asked) else min(cores, _MOST_USEFUL_THREADS)


@contextmanager
def limited_threads(count: int) -> Iterator[None]:
    """For PyTorch and for NumPy's linear algebra; the caller's settings come back afterwards."""
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        with threadpool_limits(count, "blas"):
            yield
    finally:
        torch.set_num_threads(before)


def run_side_by_side(
    jobs: Sequence[Iterator[int]], threads: int, advance: Callable[[int], None]
) -> None:
    """Exhaust `jobs`, which yield units of work done, each on one thread.

    Small tensors split badly among threads, so whole jobs are shared out instead; the result then
    does not depend on the number of threads. `advance` is called on the calling thread, and an
    exception there or in a job, such as Ctrl-C, stops all jobs at their next step.
    """
    done, stop = [0] * len(jobs), threading.Event()

    def exhaust(index: int) -> None:
        torch.set_num_threads(1)  # OpenMP keeps this per thread
        while not stop.is_set() and (units := next(jobs[index], None)) is not None:
            done[index] += units

    with limited_threads(1), ThreadPoolExecutor(threads) as pool:
        try:
            running, reported = {pool.submit(exhaust, index) for index in range(len(jobs))}, 0
            while running:
                finished, running = wait(running, _REPORT_SECONDS, FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                total = sum(done)
                advance(total - reported)
                reported = total
        finally:
            stop.set()
