"""Building c_library_timing.c, and calling it."""

import ctypes
import subprocess
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hrtf_trainer.arrays import Real

_HERE = Path(__file__).parent
_CACHE_LINE = 64
_LOADS = 5


def build_timing(folder: Path, c_flags: str | None) -> ctypes.CDLL:
    """With the C library as CMake builds it by default, or for `c_flags` alone."""
    source, timing = _HERE.parents[1] / "runtime" / "c", folder / "timing.so"
    options = [] if c_flags is None else ["-DHRTF_DISPATCH=OFF", f"-DCMAKE_C_FLAGS={c_flags}"]
    inputs: list[str | Path]
    inputs = [_HERE / "c_library_timing.c", folder / "libhrtf.a", "-lmysofa", "-lm"]
    commands: list[list[str | Path]] = [
        ["cmake", "-S", source, "-B", folder, *options],
        ["cmake", "--build", folder],
        ["cc", "-O2", "-shared", "-fPIC", "-I", source / "include", *inputs, "-o", timing],
    ]
    try:
        for command in commands:
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    except (OSError, subprocess.CalledProcessError) as error:
        raise SystemExit(f"{error}\nThis needs CMake, a C compiler and libmysofa-dev.") from error
    library = ctypes.CDLL(str(timing))
    pointer, size = ctypes.c_void_p, ctypes.c_size_t
    for name, result, arguments in (
        ("heap_bytes", size, []),
        ("open_contender", pointer, [pointer, size, ctypes.c_float]),
        ("close_contender", None, [pointer]),
        ("instruction_set", ctypes.c_char_p, [pointer]),
        (
            "time_queries",
            ctypes.c_int,
            [pointer, pointer, size, size, ctypes.c_int, *[pointer] * 2],
        ),
    ):
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library


class Contender:
    """A packed model or a SOFA file, opened from memory and left open."""

    def __init__(self, library: ctypes.CDLL, data: bytes, sample_rate: float, taps: int) -> None:
        self._library, self._taps = library, taps
        self._data = _aligned(len(data))
        self._data[:] = np.frombuffer(data, np.uint8)
        self.file_bytes = len(data)
        self.load_seconds = float("inf")
        self._handle = None
        for _ in range(_LOADS):
            if self._handle:
                library.close_contender(self._handle)
            heap, start = library.heap_bytes(), time.perf_counter()
            self._handle = library.open_contender(self._data.ctypes.data, len(data), sample_rate)
            self.load_seconds = min(self.load_seconds, time.perf_counter() - start)
            if not self._handle:
                raise SystemExit("neither library could open one of the files")
        self.instruction_set: str = library.instruction_set(self._handle).decode()
        # libmysofa copies what it needs; a packed model is used where it lies.
        borrowed = len(data) if self.instruction_set else 0
        self.memory_bytes: int = library.heap_bytes() - heap + borrowed

    def seconds(self, points: Real, batch: int, *, as_spectra: bool) -> Real:
        """The time of each query of `batch` of the `points`."""
        return self._run(points, batch, as_spectra)[0]

    def responses(self, points: Real) -> Real:
        """[N, 2, taps]."""
        filters = self._run(points, len(points), as_spectra=False)[1]
        return filters[: len(points) * 2 * self._taps].reshape(-1, 2, self._taps)

    def _run(self, points: Real, batch: int, as_spectra: bool) -> tuple[Real, Real]:
        points = np.ascontiguousarray(points, np.float32)
        seconds = np.empty(len(points) // batch)
        filters = _aligned(batch * 2 * (self._taps + 2) * 4).view(np.float32)
        sizes = len(seconds), batch, as_spectra
        if status := self._library.time_queries(
            self._handle, points.ctypes.data, *sizes, filters.ctypes.data, seconds.ctypes.data
        ):
            raise SystemExit(f"a query failed with status {status}")
        return seconds, filters


def _aligned(size: int) -> NDArray[np.uint8]:
    spare = np.ones(size + _CACHE_LINE, np.uint8)
    return spare[-spare.ctypes.data % _CACHE_LINE :][:size]
