"""The C renderer through ctypes, for benchmarks and tests."""

import ctypes
import subprocess
import tempfile
import weakref
from collections.abc import Sequence
from ctypes import byref, c_float, c_size_t, c_void_p
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from hrtf_export.packing.pack import pack_file
from hrtf_runtime.arrays import Real

SOURCE = Path(__file__).parents[2] / "runtime" / "c"


class StatusError(Exception):
    """A call did not return HRTF_OK. The message is the library's."""


class _Settings(ctypes.Structure):
    _fields_ = (
        ("model", c_void_p),
        ("sample_rate", c_float),
        ("sources", c_size_t),
        ("most_frames", c_size_t),
        ("filter_taps", c_size_t),
        ("filter_rate", c_float),
    )


def build_library(folder: Path, c_flags: str | None = None) -> Path:
    """The shared library as CMake builds it by default, or for `c_flags` alone."""
    options = [] if c_flags is None else ["-DHRTF_DISPATCH=OFF", f"-DCMAKE_C_FLAGS={c_flags}"]
    compile_with("cmake", "-S", SOURCE, "-B", folder, "-DBUILD_SHARED_LIBS=ON", *options)
    compile_with("cmake", "--build", folder)
    return folder / "libhrtf.so"


def compile_with(*command: str | Path) -> None:
    try:
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    except (OSError, subprocess.CalledProcessError) as error:
        raise SystemExit(f"{error}\nThis needs the packages that .ci/run lists.") from error


def packed(model: Path, *, half: bool = False) -> bytes:
    """The packed form of an ONNX file, or a packed file itself."""
    if model.suffix == ".hrtf":
        return model.read_bytes()
    with tempfile.TemporaryDirectory() as folder:
        pack_file(model, Path(folder) / "model.hrtf", half=half)
        return (Path(folder) / "model.hrtf").read_bytes()


class CRenderer:
    """`model` is a packed file's bytes, or the (taps, rate) of filters that the caller brings."""

    def __init__(
        self,
        library: Path,
        model: bytes | tuple[int, float],
        sample_rate: float,
        sources: int = 1,
        most_frames: int = 4096,
    ) -> None:
        self._library = c = ctypes.CDLL(str(library))
        c.hrtf_status_text.restype = ctypes.c_char_p
        self._data, opened, self._handle = model, c_void_p(), c_void_p()
        if isinstance(model, bytes):
            self._check(c.hrtf_open(model, c_size_t(len(model)), byref(opened)))
        weakref.finalize(self, c.hrtf_close, opened)
        filters = () if isinstance(model, bytes) else model
        settings = _Settings(opened, sample_rate, sources, most_frames, *filters)
        self._check(c.hrtf_renderer_open_with(byref(settings), byref(self._handle)))
        weakref.finalize(self, c.hrtf_renderer_close, self._handle)
        self.latency: int = c.hrtf_renderer_latency(self._handle)
        self.tail: int = c.hrtf_renderer_tail(self._handle)

    def call(self, name: str, *arguments: float | ArrayLike) -> None:
        """hrtf_renderer_NAME. An int is passed as size_t, a float as float, the rest as arrays."""
        converted = [
            c_size_t(value)
            if isinstance(value, int)
            else c_float(value)
            if isinstance(value, float)
            else _floats(value).ctypes.data_as(c_void_p)
            for value in arguments
        ]
        self._check(getattr(self._library, f"hrtf_renderer_{name}")(self._handle, *converted))

    def is_sounding(self, source: int) -> bool:
        return bool(self._library.hrtf_renderer_is_sounding(self._handle, c_size_t(source)))

    def process(self, inputs: Sequence[ArrayLike | None], frames: int | None = None) -> Real:
        """[frames, 2] from one signal, or None, for each source."""
        signals = [None if signal is None else _floats(signal) for signal in inputs]
        if frames is None:
            frames = next(len(signal) for signal in signals if signal is not None)
        pointers = (c_void_p * len(signals))(*(s if s is None else s.ctypes.data for s in signals))
        stereo = np.full((2, frames), np.nan, np.float32)
        ears = (c_void_p(ear.ctypes.data) for ear in stereo)
        process = self._library.hrtf_renderer_process
        self._check(process(self._handle, pointers, c_size_t(frames), *ears))
        return stereo.T

    def _check(self, status: int) -> None:
        if status:
            raise StatusError(self._library.hrtf_status_text(status).decode())


def _floats(values: ArrayLike) -> Real:
    if np.iscomplexobj(values):
        return np.ascontiguousarray(values, np.complex64).view(np.float32)
    return np.ascontiguousarray(values, np.float32)
