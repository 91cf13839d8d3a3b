"""Writing SimpleFreeFieldHRIR in the part of netCDF that libmysofa can read.

libmysofa rejects some of what ``sofar.write_sofa`` makes: text with accents, long text, and large
chunks. So the file is laid out here, and sofar verifies it.
"""

import math
import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import netCDF4
import numpy as np
import sofar
from numpy.typing import ArrayLike

from hrtf_export.atomic import PathLike, atomic_path
from hrtf_trainer.arrays import Real
from hrtf_trainer.errors import HrtfWarning, OutputError
from hrtf_trainer.sofa.netcdf import NETCDF_LOCK

LIBMYSOFA_MOST_SAMPLES = 2**25

_LARGEST_CHUNK_SAMPLES = 1_000_000
_HEAP_BLOCK_BYTES, _HEAP_MARGIN_BYTES = 1024, 16
_LONGEST_ATTRIBUTE_BYTES = 900  # so that each fits a block
_CARTESIAN = {"Type": "cartesian", "Units": "metre"}
_SPHERICAL = {"Type": "spherical", "Units": "degree, degree, metre"}
_EARS = np.array([[0, 0.09, 0], [0, -0.09, 0]])[..., None]


def write_hrir_file(
    path: PathLike, responses: Real, sample_rate: float, positions: Real, texts: Mapping[str, str]
) -> None:
    """`responses` [M, 2, taps] at `positions` [M, 3]: azimuth, elevation and metres.

    `texts` are global attributes. The file is read back and verified before it appears.
    """
    attributes, long_texts = _shortened(_standard_texts() | dict(texts))
    with atomic_path(path) as temporary, NETCDF_LOCK, _draft(temporary.parent) as draft:
        try:
            attributes = _in_readable_order(attributes, draft)
            with netCDF4.Dataset(draft, "w") as file:
                file.setncatts(attributes)
                _write_arrays(file, responses, sample_rate, positions)
                _write_text_variables(file, long_texts)
            intact = _reads_back(draft, responses)
        except RuntimeError as error:  # how netCDF reports a full disk
            raise OutputError(
                f"cannot write {path} ({error}); check the free space in {draft.parent.parent}"
            ) from error
        if not intact:
            raise OutputError(f"cannot write {path}: it read back differently; check the disk")
        shutil.copyfile(draft, temporary)
    if responses.size > LIBMYSOFA_MOST_SAMPLES:
        warnings.warn(
            f"{path} holds {responses.size:,} samples, and libmysofa (ffmpeg, Steam Audio) opens "
            f"at most {LIBMYSOFA_MOST_SAMPLES:,}; give a larger --step for those",
            HrtfWarning,
            stacklevel=3,
        )


@contextmanager
def _draft(target_folder: Path) -> Iterator[Path]:
    """A temporary file that netCDF can write, which on some systems needs a path in ASCII.

    A file that netCDF makes in memory would do without one, but libmysofa cannot read it.
    """
    shared = [os.environ.get("PUBLIC"), os.environ.get("PROGRAMDATA"), "/tmp"]
    for parent in filter(None, [tempfile.gettempdir(), target_folder, *shared]):
        with ExitStack() as stack:
            try:
                folder = stack.enter_context(tempfile.TemporaryDirectory(dir=parent))
                draft = Path(folder, "draft.sofa")
                netCDF4.Dataset(draft, "w").close()
            except (OSError, UnicodeError):
                continue
            yield draft
            return
    raise OutputError(
        "netCDF cannot write in any temporary folder; set TMPDIR to one with free space and a "
        "name in plain ASCII"
    )


def _write_arrays(
    file: netCDF4.Dataset, responses: Real, sample_rate: float, positions: Real
) -> None:
    sizes = dict(zip("MRN", responses.shape, strict=True)) | {"E": 1, "C": 3, "I": 1}
    for axis, size in sizes.items():
        file.createDimension(axis, size)
    arrays: dict[str, tuple[str, ArrayLike, dict[str, str]]] = {
        "ListenerPosition": ("IC", [[0, 0, 0]], _CARTESIAN),
        "ListenerView": ("IC", [[1, 0, 0]], _CARTESIAN),
        "ListenerUp": ("IC", [[0, 0, 1]], {}),
        "ReceiverPosition": ("RCI", _EARS, _CARTESIAN),
        "SourcePosition": ("MC", positions, _SPHERICAL),
        "EmitterPosition": ("ECI", np.zeros((1, 3, 1)), _CARTESIAN),
        "Data.IR": ("MRN", responses, {}),
        "Data.SamplingRate": ("I", [sample_rate], {"Units": "hertz"}),
        "Data.Delay": ("IR", [[0, 0]], {}),
    }
    for name, (axes, values, attributes) in arrays.items():
        rows, *rest = np.shape(values)
        chunk = [min(rows, _LARGEST_CHUNK_SAMPLES // math.prod(rest)), *rest]
        variable = file.createVariable(name, "f8", tuple(axes), "zlib", chunksizes=chunk)
        variable.setncatts(attributes)
        variable[:] = values


def _standard_texts() -> dict[str, str]:
    """The convention's mandatory attributes, as sofar has them."""
    defaults = vars(sofar.Sofa("SimpleFreeFieldHRIR", mandatory=True))
    now = datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S")
    return {
        name.removeprefix("GLOBAL_"): str(text)
        for name, text in defaults.items()
        if name.startswith("GLOBAL_")
    } | {
        "APIName": "hrtf-pinn",
        "APIVersion": version("hrtf-pinn"),
        "DateCreated": now,
        "DateModified": now,
    }


def _shortened(texts: Mapping[str, str]) -> tuple[dict[str, bytes], dict[str, bytes]]:
    """The attributes, and variables with the whole of those that had to be cut."""
    attributes, variables = {}, {}
    for name, text in texts.items():
        attributes[name] = text.encode(errors="replace")
        if len(attributes[name]) > _LONGEST_ATTRIBUTE_BYTES:
            pointer = f" [... whole in the variable Full{name}]".encode()
            start = attributes[name][: _LONGEST_ATTRIBUTE_BYTES - len(pointer)]
            attributes[name] = start.decode(errors="ignore").encode() + pointer
            # sofar reads a variable's text as ASCII.
            variables[f"Full{name}"] = text.encode("ascii", "backslashreplace")
    return attributes, variables


def _write_text_variables(file: netCDF4.Dataset, texts: Mapping[str, bytes]) -> None:
    if texts:
        width = file.createDimension("S", max(map(len, texts.values()))).size
    for name, text in texts.items():
        variable = file.createVariable(name, "S1", ("I", "S"), compression="zlib")
        variable[:] = np.frombuffer(text.ljust(width, b"\0"), "S1")


def _in_readable_order(attributes: Mapping[str, bytes], trial: Path) -> dict[str, bytes]:
    """`attributes` in an order that leaves room at the end of every block of HDF5's heap.

    libmysofa reads on past a block that is full to within a few bytes, and then rejects the
    file. That befalls about one set of texts in twenty.
    """
    items = list(attributes.items())
    for first in range(len(items)):
        ordered = dict(items[first:] + items[:first])
        with netCDF4.Dataset(trial, "w") as file:
            file.setncatts(ordered)
        data = trial.read_bytes()
        ends = (block.start() + _HEAP_BLOCK_BYTES for block in re.finditer(b"FHDB\0", data))
        if not any(any(data[end - _HEAP_MARGIN_BYTES : end]) for end in ends):
            break
    return ordered


def _reads_back(path: Path, responses: Real) -> bool:
    with sofar.SofaStream(str(path)) as written:
        written.verify()
        return bool(np.array_equal(written.Data_IR[:], responses))
