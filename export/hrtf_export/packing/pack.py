"""From an ONNX model to a packed file or a C header."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hrtf_export.atomic import check_writable, write_atomically
from hrtf_export.graph.weights import read_field
from hrtf_export.packing.packed_file import MAGIC, in_half_precision, packed_bytes
from hrtf_runtime import HrtfModel
from hrtf_runtime.contract import AXES
from hrtf_trainer.acoustics.directions import even_directions
from hrtf_trainer.errors import InputError
from hrtf_trainer.measurements.metrics import lsd_db
from hrtf_trainer.model.field import Field

MOST_HALF_PRECISION_LSD_DB = 0.05

_SUFFIXES = (".hrtf", ".h")
_CHECKED_DIRECTIONS = 256
_SPECTRUM_TOLERANCE = 1e-3  # of the peak
_BYTES_PER_LINE = 24


@dataclass(frozen=True)
class Packed:
    """What was written. The LSD is between the half-precision model and the original."""

    layout: str
    model_bytes: int
    array_name: str | None
    half_precision_lsd_db: float | None


def pack_file(source: Path, target: Path, *, half: bool = False) -> Packed:
    """Write the model at `source` as `target`: a packed file (.hrtf) or a C array of one (.h)."""
    suffix = target.suffix.lower()
    if suffix not in _SUFFIXES:
        raise InputError(f"{target.name} must end in .hrtf for a packed file or .h for a C array")
    check_writable(target, inputs=[source])
    model, field = _read(source)
    stored = in_half_precision(field) if half else field
    cost_db = _rounding_cost_db(stored, field) if half else None
    data = packed_bytes(stored, model.info, half=half)
    name = _array_name(target) if suffix == ".h" else None
    write_atomically(target, _c_header(data, name) if name else data)
    return Packed(model.info.layout, len(data), name, cost_db)


def pack_bytes(onnx_data: bytes) -> bytes:
    """What `pack_file` writes, for a model that has just been made."""
    return packed_bytes(read_field(onnx_data), HrtfModel(onnx_data).info)


def _read(source: Path) -> tuple[HrtfModel, Field]:
    data = source.read_bytes()
    if data.startswith(MAGIC):
        raise InputError(f"{source} is packed already; give the .onnx model that it came from")
    model, field = HrtfModel(source), read_field(data)
    # Only the weights are packed, so a graph that another tool has edited would change silently.
    directions = even_directions(_CHECKED_DIRECTIONS)
    expected = model.hrtf(directions @ AXES[model.info.axes].T)
    error = np.abs(field.spectra(directions) - expected).max()
    if not error <= _SPECTRUM_TOLERANCE * np.abs(expected).max():
        raise InputError(
            f"{source}: the graph does not compute what its weights say, so it is damaged or "
            "was edited; use the file that hrtf-export wrote"
        )
    return model, field


def _rounding_cost_db(rounded: Field, field: Field) -> float:
    """It bounds the rise in LSD against any measurement, by the triangle inequality."""
    directions = even_directions(_CHECKED_DIRECTIONS)
    cost_db = lsd_db(rounded.spectra(directions), field.spectra(directions), field.frequencies_hz)
    if not cost_db < MOST_HALF_PRECISION_LSD_DB:
        raise InputError(
            f"half precision would change this model by {cost_db:.3f} dB LSD, and the limit is "
            f"{MOST_HALF_PRECISION_LSD_DB} dB; pack without --half"
        )
    return cost_db


def _array_name(target: Path) -> str:
    """The prefix keeps it from being a keyword or one of the library's own names."""
    return "_".join(["hrtf_data", *re.findall("[A-Za-z0-9]+", target.stem)])


def _c_header(data: bytes, name: str) -> bytes:
    """No text of the user's reaches it but as numbers, and as the letters of `name`."""
    rows = (data[start : start + _BYTES_PER_LINE] for start in range(0, len(data), _BYTES_PER_LINE))
    lines = [
        "/* Written by `hrtf pack`. Include it in one source file, and call",
        f"   hrtf_open({name}, sizeof {name}, &model). */",
        f"#ifndef {name}_INCLUDED",
        f"#define {name}_INCLUDED",
        "",
        "#if defined(__GNUC__)",
        "__attribute__((aligned(64)))",
        "#elif defined(_MSC_VER)",
        "__declspec(align(64))",
        "#endif",
        f"static const unsigned char {name}[{len(data)}] = {{",
        *(",".join(map(str, row)) + "," for row in rows),
        "};",
        "",
        "#endif",
    ]
    return ("\n".join(lines) + "\n").encode()
