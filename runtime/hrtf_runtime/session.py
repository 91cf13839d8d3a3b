"""Opening a model file in ONNX Runtime, and checking it against the contract."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime

from hrtf_runtime.contract import ModelInfo
from hrtf_runtime.errors import ArgumentError, ModelError

ModelSource = str | os.PathLike[str] | bytes | bytearray | memoryview

_HDF5_SIGNATURE = b"\x89HDF"
_PACKED_SIGNATURE = b"\x89HRTF"
_LOG_FATAL_ONLY = 4


def open_session(source: ModelSource, threads: int) -> tuple[Any, ModelInfo, bytes]:
    """A session that has answered one query, its metadata, and the file's bytes."""
    if not isinstance(threads, int | np.integer) or not 1 <= threads <= 1024:
        raise ArgumentError(f"threads must be a whole number from 1 to 1024, not {threads!r}")
    if isinstance(source, bytes | bytearray | memoryview):
        return _open(bytes(source), int(threads))
    if not isinstance(source, str | os.PathLike):
        raise ArgumentError(f"a model is opened from a path or bytes, not {type(source).__name__}")
    try:
        return _open(Path(source).read_bytes(), int(threads))
    except OSError as error:
        raise ModelError(f"cannot read {source}: {error.strerror}; check the path") from error
    except ModelError as error:
        raise ModelError(f"{source}: {error}") from error


def _open(data: bytes, threads: int) -> tuple[Any, ModelInfo, bytes]:
    if data.startswith(_HDF5_SIGNATURE):
        raise ModelError(
            "this looks like a SOFA file, not a model; make one from it with "
            "`hrtf-export subject.sofa -o subject.onnx`"
        )
    if data.startswith(_PACKED_SIGNATURE):
        raise ModelError(
            "this is a packed model, for the C library and the plugins; use the .onnx it came "
            "from, or make one with `hrtf-export subject.sofa -o subject.onnx`"
        )
    try:
        session = onnxruntime.InferenceSession(data, _options(threads), ["CPUExecutionProvider"])
        metadata = session.get_modelmeta().custom_metadata_map
    except Exception as error:  # ONNX Runtime's errors share no narrower base
        raise ModelError(
            "this is not an ONNX file, or it is damaged or cut short; copy or export it again"
        ) from error
    info = ModelInfo.from_metadata(metadata)
    _check_graph(session, info)
    return session, info, data


def _options(threads: int) -> Any:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    options.inter_op_num_threads = 1
    options.log_severity_level = _LOG_FATAL_ONLY
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.add_session_config_entry("session.inter_op.allow_spinning", "0")
    return options


def _check_graph(session: Any, info: ModelInfo) -> None:
    """Query the six axes, which reach both halves of a bank whatever its frame."""
    directions = np.concatenate([np.eye(3), -np.eye(3)], dtype=np.float32)
    per_ear = (info.taps,) if info.output == "hrir" else (len(info.frequencies_hz), 2)
    mismatch = "the model's graph does not match its metadata; export it again"
    inputs = {"direction": directions}
    if info.distance_input:
        inputs["distance"] = np.ones(len(directions), np.float32)
    try:
        filters, delays = session.run([info.output, "delay"], inputs)
    except Exception as error:
        raise ModelError(mismatch) from error
    for values, shape in ((filters, (6, 2, *per_ear)), (delays, (6, 2))):
        if np.shape(values) != shape or values.dtype != np.float32:
            raise ModelError(mismatch)
        if not np.isfinite(values).all():
            raise ModelError("the model's weights are damaged; copy or export it again")
