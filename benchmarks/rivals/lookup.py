"""What renderers do today: the nearest measurement, or libmysofa's weighted sum of neighbours."""

import ctypes
import ctypes.util
import os
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common.sofa_files import write_measurements
from hrtf_trainer.acoustics.directions import nearest
from hrtf_trainer.arrays import Complex, Real
from hrtf_trainer.measurements.responses import Measurements


def nearest_measurement(known: Measurements, wanted: Real) -> Complex:
    return known.spectra[nearest(known.directions, wanted)[0]]


def libmysofa(known: Measurements, wanted: Real) -> Complex:
    """``mysofa_getfilter_float`` of the installed library, at the file's rate and level."""
    library = _load_library()
    taps, error = ctypes.c_int(), ctypes.c_int()
    with tempfile.TemporaryDirectory() as folder:
        # Written anew so that Data.Delay is zero: the library misweighs delays between directions.
        path = Path(folder) / "known.sofa"
        write_measurements(path, known)
        head = library.mysofa_open_no_norm(os.fsencode(path), known.sample_rate, taps, error)
    if not head:
        raise SystemExit(f"libmysofa could not open {known.source.name}: error {error.value}")
    responses = np.zeros((len(wanted), 2, taps.value), np.float32)
    delays = np.zeros((2, 1), np.float32)
    for point, ears in zip(wanted * (known.distance_metres or 1), responses, strict=True):
        library.mysofa_getfilter_float(head, *point, *ears, *delays)
    library.mysofa_close(head)
    return np.fft.rfft(responses.astype(float))


def _load_library() -> ctypes.CDLL:
    if (name := ctypes.util.find_library("mysofa")) is None:
        raise SystemExit("install libmysofa (Debian: libmysofa-dev), or leave it out of --methods")
    library = ctypes.CDLL(name)
    handle, number, integer = ctypes.c_void_p, ctypes.c_float, ctypes.POINTER(ctypes.c_int)
    buffer = np.ctypeslib.ndpointer(np.float32, flags="C_CONTIGUOUS")
    library.mysofa_open_no_norm.argtypes = [ctypes.c_char_p, number, integer, integer]
    library.mysofa_open_no_norm.restype = handle
    library.mysofa_getfilter_float.argtypes = [handle, *[number] * 3, *[buffer] * 4]
    library.mysofa_getfilter_float.restype = None
    library.mysofa_close.argtypes = [handle]
    library.mysofa_close.restype = None
    return library
