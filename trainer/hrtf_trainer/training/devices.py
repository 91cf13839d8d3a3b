"""Where the training runs."""

import math
import os
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch import Tensor

from hrtf_trainer.arrays import Real
from hrtf_trainer.errors import HrtfWarning, InputError

# Beyond this, threads mostly wait for Python's interpreter lock.
_MOST_USEFUL_THREADS = 6
_REPORT_SECONDS = 0.1

_dtype_lock = threading.Lock()
_callers_dtypes: list[torch.dtype] = []


def choose_device(name: str) -> torch.device:
    """The device called `name`, once a small step has run on it.

    "auto" is CUDA where that works, and otherwise the CPU. It leaves MPS alone, which inverts a
    fit's many small matrices one at a time. Raises `InputError` for a named GPU that cannot run.
    """
    if name == "auto":
        if not torch.cuda.is_available():
            return torch.device("cpu")
        if fault := _fault_of("cuda"):
            warnings.warn(
                f"the GPU cannot run a fit ({fault}), so the CPU is used; give --device cpu to "
                "skip the trial, or install a PyTorch build for this GPU",
                HrtfWarning,
                stacklevel=4,
            )
        return torch.device("cpu" if fault else "cuda")
    if name != "cpu":
        remedy = "use --device cpu, or install a PyTorch build for this GPU"
        if not (torch.cuda if name == "cuda" else torch.backends.mps).is_available():
            raise InputError(f"PyTorch {torch.__version__} finds no {name} device here; {remedy}")
        if fault := _fault_of(name):
            raise InputError(f"the {name} device cannot run a fit ({fault}); {remedy}")
    return torch.device(name)


def _fault_of(name: str) -> str:
    """Why a reported GPU cannot do what a training step does; empty if it can."""
    try:
        identity = torch.eye(8, dtype=torch.float32).to(name)
        layers = torch.tanh(identity.expand(4, 8, 8) @ identity)
        # Reading the result waits for the device, which reports its errors late.
        total = float(torch.linalg.inv_ex(layers).inverse.sum())
    except Exception as error:  # drivers and builds fail with many types
        return str(error).strip().partition("\n")[0] or type(error).__name__
    return "" if math.isclose(total, 32 / math.tanh(1), rel_tol=0.01) else "it computes wrongly"


@contextmanager
def torch_defaults() -> Iterator[None]:
    """Float32 and gradients, whatever the calling program has set; its settings come back."""
    with _dtype_lock:
        _callers_dtypes.append(torch.get_default_dtype())
        torch.set_default_dtype(torch.float32)
    try:
        with torch.inference_mode(False), torch.enable_grad():
            yield
    finally:
        # The type is the whole process's, so of overlapping fits the last to end restores it.
        with _dtype_lock:
            torch.set_default_dtype(_callers_dtypes.pop())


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
