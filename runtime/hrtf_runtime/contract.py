"""The model file's contract: its frames, its outputs and every ``hrtf.*`` metadata key."""

import base64
import json
import math
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hrtf_runtime.arrays import Real
from hrtf_runtime.errors import ModelError

# A file has the lowest version that describes it, so that older readers open all they can.
PLAIN_VERSION, DISTANCE_INPUT_VERSION = 1, 2
FORMAT_VERSION = DISTANCE_INPUT_VERSION
OUTPUTS = ("hrtf", "hrir")
LAYOUTS = ("bank", "compact")
# sofa = direction @ AXES[name]
AXES: dict[str, Real] = {
    "sofa": np.eye(3),
    "unity": np.array([[0.0, -1, 0], [0, 0, 1], [1, 0, 0]]),
    "unreal": np.array([[1.0, 0, 0], [0, -1, 0], [0, 0, 1]]),
    "godot": np.array([[0.0, -1, 0], [0, 0, 1], [-1, 0, 0]]),
}

_VERSION_KEY = "hrtf.format_version"
_STEPS_PER_DEGREE = 100
_MOST_DIRECTION_BYTES = 2**26


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelInfo:
    """What a model file says about itself.

    Attributes:
        frequencies_hz: of the L bins.
        sample_rate, taps: set where the bins are a whole ``rfft``, otherwise both None.
        removed_delay_seconds, gain: the source file's response is
            ``hrtf / gain * exp(-2j * pi * f * removed_delay_seconds)``.
        output, split_delay, axes, distance_input: the export options.
        layout: "bank" or "compact".
        elevation_range_degrees, largest_gap_degrees: how far the measurements reach.
        trained_directions: [M, 3] unit vectors in SOFA's frame. A file keeps them to 0.01
            degrees, and not their order.
        options: those of the fit.
        fit_scores, holdout_scores: errors at trained and at held-out directions.
        networks: how many the graph holds.
        distance_metres: of the measured sources, where known.
        source_name, source_licence, source_credit, source_sha256: of the SOFA file.
        prior_credit: of the other heads that helped the fit, if any did.

    Example::

        info = HrtfModel("subject.onnx").info
        print(info.sample_rate, info.taps, info.source_licence)
    """

    format_version: int = PLAIN_VERSION
    frequencies_hz: tuple[float, ...]
    sample_rate: float | None = None
    taps: int | None = None
    networks: int
    removed_delay_seconds: float = 0.0
    output: str = "hrtf"
    split_delay: bool = False
    axes: str = "sofa"
    distance_input: bool = False
    layout: str = "bank"
    gain: float = 1.0
    distance_metres: float | None = None
    source_name: str = ""
    source_licence: str = ""
    source_credit: str = ""
    source_sha256: str = ""
    prior_credit: str | None = None
    elevation_range_degrees: tuple[float, float]
    largest_gap_degrees: float
    trained_directions: Real = field(repr=False)
    options: dict[str, Any]
    fit_scores: dict[str, float | None]
    holdout_scores: dict[str, float | None] | None = None

    def to_metadata(self) -> dict[str, str]:
        """Return the ONNX metadata, as texts by key. An unset optional field has no key."""
        values = ((entry, getattr(self, name)) for name, entry in _ENTRIES.items())
        return {
            entry.key: entry.write(value) for entry, value in values if value is not entry.unset
        }

    @classmethod
    def from_metadata(cls, metadata: Mapping[str, str]) -> "ModelInfo":
        """Return the facts in ONNX `metadata`: the reverse of `to_metadata`.

        Unknown keys are ignored. Raises `ModelError` for a missing or damaged one, or for a newer
        format version.
        """
        if _VERSION_KEY not in metadata:
            raise ModelError(
                "this ONNX file is not an HRTF model; make one with "
                "`hrtf-export subject.sofa -o subject.onnx`"
            )
        version = _ENTRIES["format_version"].value_in(metadata)
        if version > FORMAT_VERSION:
            raise ModelError(
                f"the model has format version {version}, but this runtime reads up to "
                f"{FORMAT_VERSION}; upgrade hrtf-pinn or hrtf-runtime"
            )
        info = cls(**{name: entry.value_in(metadata) for name, entry in _ENTRIES.items()})
        _check_bins(info)
        return info


def time_base(info: ModelInfo) -> tuple[float, int]:
    """The sample rate and the taps, for all that needs impulse responses."""
    if info.sample_rate is None or info.taps is None:
        raise ModelError(
            f"the model holds only {len(info.frequencies_hz)} separate frequencies, so "
            "it has no impulse responses; export one from a SOFA file that has them"
        )
    return info.sample_rate, info.taps


def _damaged(fault: str) -> ModelError:
    return ModelError(f"the model's metadata is damaged ({fault}); export it again")


def _check_bins(info: ModelInfo) -> None:
    if info.sample_rate is None and info.taps is None and info.output == "hrtf":
        return
    if info.sample_rate is None or info.taps is None:
        raise _damaged("impulse responses need both hrtf.sample_rate and hrtf.taps")
    if len(info.frequencies_hz) != info.taps // 2 + 1 or not np.allclose(
        info.frequencies_hz, np.fft.rfftfreq(info.taps, 1 / info.sample_rate), rtol=1e-6
    ):
        raise _damaged("hrtf.frequencies does not match hrtf.sample_rate and hrtf.taps")


def _json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), default=lambda numpy: numpy.tolist())


def _write_number(value: float) -> str:
    """Whole numbers have no point, so that a port may read a sample rate as an integer."""
    return repr(float(value)).removesuffix(".0")


def _number(value: Any) -> float:
    if not math.isfinite(number := float(value)):
        raise ValueError("not finite")
    return number


def _positive(text: str) -> float:
    if (number := _number(text)) <= 0:
        raise ValueError("not positive")
    return number


def _count(text: str) -> int:
    _positive(text)
    return int(text)


def _one_of(*choices: str) -> Callable[[str], str]:
    return lambda text: choices[choices.index(text)]


def _flag(text: str) -> bool:
    return _one_of("false", "true")(text) == "true"


def _parsed(text: str, kind: type) -> Any:
    if not isinstance(value := json.loads(text), kind):
        raise TypeError(f"not a {kind.__name__}")
    return value


def _frequencies(text: str) -> tuple[float, ...]:
    values = tuple(map(_number, _parsed(text, list)))
    if not values or values[0] < 0 or np.any(np.diff(values) <= 0):
        raise ValueError("not ascending")
    return values


def _pair(text: str) -> tuple[float, float]:
    low, high = map(_number, _parsed(text, list))
    return low, high


def _scores(text: str) -> dict[str, float | None]:
    return {
        name: None if value is None else float(value) for name, value in _parsed(text, dict).items()
    }


def _write_directions(directions: Real) -> str:
    x, y, z = np.asarray(directions, float).T
    degrees = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    steps = np.rint(degrees * _STEPS_PER_DEGREE).astype(np.int32)
    steps[1] %= 360 * _STEPS_PER_DEGREE
    # Sorted, a grid's differences repeat, and it compresses to almost nothing.
    differences = np.diff(steps[:, np.lexsort(steps[::-1])], prepend=0)
    return base64.b64encode(zlib.compress(differences.astype("<i4").tobytes(), 9)).decode()


def _directions(text: str) -> Real:
    stream = zlib.decompressobj()
    data = stream.decompress(base64.b64decode(text, validate=True), _MOST_DIRECTION_BYTES)
    if not stream.eof:
        raise ValueError("cut short or too long")
    steps = np.frombuffer(data, "<i4").reshape(2, -1).cumsum(axis=1)
    elevation, azimuth = np.radians(steps / _STEPS_PER_DEGREE)
    return sofa_vectors(azimuth, elevation)


def sofa_vectors(azimuth_radians: Real, elevation_radians: Real) -> Real:
    """Unit vectors [..., 3] in SOFA's frame; azimuth turns from the front to the left."""
    flat = np.cos(elevation_radians)
    front, left = flat * np.cos(azimuth_radians), flat * np.sin(azimuth_radians)
    vectors = np.empty((*front.shape, 3))
    vectors[..., 0], vectors[..., 1], vectors[..., 2] = front, left, np.sin(elevation_radians)
    return vectors


class _Entry(NamedTuple):
    key: str
    read: Callable[[str], Any] = str
    write: Callable[[Any], str] = str
    optional: bool = False
    unset: bool | None = None

    def value_in(self, metadata: Mapping[str, str]) -> Any:
        if self.key not in metadata:
            if self.optional:
                return self.unset
            raise _damaged(f"{self.key} is missing")
        try:
            return self.read(metadata[self.key])
        except (ValueError, TypeError, OverflowError, RecursionError, zlib.error) as error:
            raise _damaged(f"{self.key} is {metadata[self.key][:40]!r}") from error


_ENTRIES = {
    "format_version": _Entry(_VERSION_KEY, _count),
    "frequencies_hz": _Entry("hrtf.frequencies", _frequencies, _json),
    "sample_rate": _Entry("hrtf.sample_rate", _positive, _write_number, optional=True),
    "taps": _Entry("hrtf.taps", _count, optional=True),
    "networks": _Entry("hrtf.networks", _count),
    "removed_delay_seconds": _Entry("hrtf.removed_delay", _number, _write_number),
    "output": _Entry("hrtf.output", _one_of(*OUTPUTS)),
    "split_delay": _Entry("hrtf.split_delay", _flag, _json),
    "axes": _Entry("hrtf.axes", _one_of(*AXES)),
    "distance_input": _Entry("hrtf.distance_input", _flag, _json, optional=True, unset=False),
    "layout": _Entry("hrtf.layout", _one_of(*LAYOUTS)),
    "gain": _Entry("hrtf.gain", _positive, _write_number),
    "distance_metres": _Entry("hrtf.distance", _number, _write_number, optional=True),
    "source_name": _Entry("hrtf.source_name"),
    "source_licence": _Entry("hrtf.source_licence"),
    "source_credit": _Entry("hrtf.source_credit"),
    "source_sha256": _Entry("hrtf.source_sha256"),
    "prior_credit": _Entry("hrtf.prior_credit", optional=True),
    "elevation_range_degrees": _Entry("hrtf.elevation_range", _pair, _json),
    "largest_gap_degrees": _Entry("hrtf.largest_gap", _number, _write_number),
    "trained_directions": _Entry("hrtf.trained_directions", _directions, _write_directions),
    "options": _Entry("hrtf.options", lambda text: _parsed(text, dict), _json),
    "fit_scores": _Entry("hrtf.fit_scores", _scores, _json),
    "holdout_scores": _Entry("hrtf.holdout_scores", _scores, _json, optional=True),
}
