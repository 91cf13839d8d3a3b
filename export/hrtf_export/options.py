"""What a caller can ask of an export. It imports no NumPy, so that `--help` is quick."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from hrtf_trainer.options import Equalization, FitOptions

Output = Literal["hrtf", "hrir"]
Axes = Literal["sofa", "unity", "unreal", "godot"]
DEFAULT_STEP_DEGREES = 5.0


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """How to read a SOFA file: the keyword arguments of `read_sofa`."""

    radius: float | None = None
    swap_ears: bool = False
    mirror_azimuth: bool = False
    receivers: tuple[int, int] | None = None
    balance_ears: bool = False


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    """The model's filters, as `condition` sets them, and its graph, as `export_onnx` does."""

    sample_rate: float | None = None
    taps: int | None = None
    normalize: bool = False
    equalize: Equalization | None = None
    extend_bass: bool = False
    playback: bool = False
    output: Output = "hrtf"
    split_delay: bool = False
    axes: Axes = "sofa"
    distance_input: bool = False


@dataclass(frozen=True, kw_only=True)
class ExportRequest:
    """Every choice between a SOFA file and its model.

    `holdout_share` is the share of the directions to hide from a trial fit, and to score it at.
    """

    reading: ReadingOptions = field(default_factory=ReadingOptions)
    model: ModelOptions = field(default_factory=ModelOptions)
    fit: FitOptions = field(default_factory=FitOptions)
    prior: Path | None = None
    holdout_share: float | None = None
