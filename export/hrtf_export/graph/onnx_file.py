"""From a fitted model to a checked ONNX file."""

import warnings
from dataclasses import asdict, replace
from functools import partial

import numpy as np
import onnx

from hrtf_export.atomic import PathLike, write_atomically
from hrtf_export.graph.assembly import build_graph
from hrtf_export.graph.corrections import recorded
from hrtf_runtime import AssumptionWarning, HrtfModel
from hrtf_runtime.contract import AXES, DISTANCE_INPUT_VERSION, OUTPUTS, ModelInfo
from hrtf_runtime.model import graph_of
from hrtf_runtime.near_field import NearField, assumption
from hrtf_trainer.acoustics.coverage import coverage
from hrtf_trainer.acoustics.directions import even_directions
from hrtf_trainer.arrays import Complex, Real
from hrtf_trainer.errors import FitError, InputError
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.model.field import Field
from hrtf_trainer.model.fitted import FittedModel

# The rest (device, threads) is about the machine and not about the model.
_RECORDED_OPTIONS = ("quality", "method", "seed", "depth", "width", "steps")
_SPECTRUM_TOLERANCE = 1e-3  # of the peak
_DELAY_TOLERANCE_SECONDS = 1e-7


def export_onnx(
    model: FittedModel,
    path: PathLike,
    *,
    output: str = "hrtf",
    split_delay: bool = False,
    axes: str = "sofa",
    distance_input: bool = False,
) -> None:
    """Write `model` as one ONNX file, after checking it in ONNX Runtime.

    Args:
        output: "hrtf" for spectra [N, 2, L, 2], or "hrir" for impulse responses [N, 2, taps].
        split_delay: leave the `delay` output out of the filter.
        axes: the frame of the `direction` input: "sofa", "unity", "unreal" or "godot".
        distance_input: give the graph a second input, `distance` [N] in metres.

    Nothing is returned. On any failure no file appears, and one that was there is kept.

    Raises:
        InputError: `output` or `axes` is unknown, or "hrir" is asked of separate frequencies.
        FitError: the weights are not finite, or ONNX Runtime does not reproduce them.
        OutputError: `path` cannot be written.

    Example:
        >>> export_onnx(fit(demo_head()), "demo.onnx", output="hrir", axes="unity")
    """
    data = onnx_bytes(
        model, output=output, split_delay=split_delay, axes=axes, distance_input=distance_input
    )
    write_atomically(path, data)


def onnx_bytes(
    model: FittedModel,
    *,
    output: str = "hrtf",
    split_delay: bool = False,
    axes: str = "sofa",
    distance_input: bool = False,
) -> bytes:
    """What `export_onnx` writes."""
    check_export_options(model.measurements, output=output, axes=axes)
    info, near = _describe(model, output, split_delay, axes), None
    if distance_input:
        info = replace(info, distance_input=True, format_version=DISTANCE_INPUT_VERSION)
        near = NearField(replace(info, axes="sofa"), partial(_split, model.field))
        if text := assumption(info):
            warnings.warn(text, AssumptionWarning, stacklevel=3)
    graph = build_graph(model.field, output=output, split_delay=split_delay, axes=axes, near=near)
    onnx.helper.set_model_props(graph, info.to_metadata())
    data: bytes = graph.SerializeToString(deterministic=True)
    _verify(data, model.field, near)
    return data


def check_export_options(measurements: Measurements, *, output: str, axes: str) -> None:
    """Refuse options that cannot work; cheap, so that it can run before the fit."""
    if output not in OUTPUTS:
        raise InputError(f"output must be one of {', '.join(OUTPUTS)}, not {output!r}")
    if axes not in AXES:
        raise InputError(f"axes must be one of {', '.join(AXES)}, not {axes!r}")
    if output == "hrir" and measurements.taps is None:
        raise InputError(
            f"{measurements.source.name} holds only {len(measurements.frequencies_hz)} separate "
            "frequencies, so it has no impulse responses; use --output hrtf"
        )


def _describe(model: FittedModel, output: str, split_delay: bool, axes: str) -> ModelInfo:
    measurements, field = model.measurements, model.field
    covered = coverage(measurements.directions)
    return ModelInfo(
        frequencies_hz=tuple(field.frequencies_hz.tolist()),
        sample_rate=field.sample_rate,
        taps=field.taps,
        networks=field.network_count,
        removed_delay_seconds=measurements.removed_delay_seconds,
        output=output,
        split_delay=split_delay,
        axes=axes,
        layout="compact" if field.compact else "bank",
        gain=measurements.gain,
        distance_metres=measurements.distance_metres,
        source_name=measurements.source.name,
        source_licence=measurements.source.licence,
        source_credit=measurements.source.credit,
        source_sha256=measurements.source.sha256,
        prior_credit=model.prior_credit,
        elevation_range_degrees=covered.elevation_range_degrees,
        largest_gap_degrees=covered.largest_gap_degrees,
        trained_directions=measurements.directions,
        options={name: getattr(model.options, name) for name in _RECORDED_OPTIONS}
        | recorded(measurements.corrections),
        fit_scores=asdict(model.fit_scores),
        holdout_scores=asdict(model.holdout_scores) if model.holdout_scores else None,
    )


def _split(field: Field, directions: Real) -> tuple[Complex, Real]:
    return field.spectra(directions, split_delay=True), field.delays_seconds(directions)


def _verify(data: bytes, field: Field, near: NearField | None) -> None:
    directions = np.vstack([even_directions(122), np.eye(3), -np.eye(3)])
    trained = field.spectra(directions)
    if not np.isfinite(trained).all():
        raise FitError("the model's weights are not finite, so nothing was written; fit it again")
    onnx.checker.check_model(data)
    loaded = HrtfModel(data)
    asked = directions @ AXES[loaded.info.axes].T
    error = np.abs(loaded.hrtf(asked) - trained).max() / np.abs(trained).max()
    delay_error = np.abs(loaded.delay(asked) - field.delays_seconds(directions)).max()
    if near:
        metres = np.geomspace(0.05, 5, len(directions))
        expected = near.move(directions, metres, *_split(field, directions))[0]
        graph = graph_of(loaded)
        found = graph.spectra(*graph.run(asked, metres), split_delay=True)
        # The last bin may be real, and then it cannot be split from its delay exactly.
        error = max(
            error, np.abs(found - expected)[..., :-1].max(initial=0) / np.abs(expected).max()
        )
    if not (error <= _SPECTRUM_TOLERANCE and delay_error <= _DELAY_TOLERANCE_SECONDS):
        raise FitError(
            f"ONNX Runtime and the trained networks differ (by {error:.1e} of the peak and "
            f"{delay_error:.1e} s), so nothing was written; try another onnxruntime version"
        )
