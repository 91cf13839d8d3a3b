"""The report's plots. They hold no text from any file, so none reaches matplotlib's parser."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from hrtf_export.evaluation.comparison import Comparison
from hrtf_export.evaluation.scoring import Errors, is_among
from hrtf_trainer.acoustics.coverage import in_hole
from hrtf_trainer.acoustics.directions import from_azimuth_elevation, nearest, to_azimuth_elevation
from hrtf_trainer.arrays import Complex, Real
from hrtf_trainer.measurements.bass import REFERENCE_HZ
from hrtf_trainer.measurements.diffuse_field import DiffuseField
from hrtf_trainer.measurements.metrics import bins_between, decibels, ild_db, itd_seconds, unbroken

MAP_REACH_DEGREES = 10.0
HORIZON_REACH_DEGREES = 5.0
BLUE, ORANGE, GREY = "#1f6fb2", "#d9661f", "#7a828c"

_HOLE, _BLANK, _INK = "#f6dcd7", "#e9ebee", "#2a2f36"
_WIDTH_INCHES = 9.6
_MAP_RANGE_DB = (12, 45)
_SMALLEST_HOLE_SHARE = 0.005  # of the sphere; less is specks between the points of a grid
_MOST_LABELLED_ROWS = 16
_STYLE = {
    "font.size": 9.5,
    "text.color": _INK,
    "axes.labelcolor": _INK,
    "axes.edgecolor": GREY,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "xtick.color": _INK,
    "ytick.color": _INK,
    "grid.color": _BLANK,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
}


@dataclass(frozen=True, eq=False)
class Plane:
    """A great circle: `directions` [N, 3] at `angles_degrees` [N], and how to label it."""

    angles_degrees: Real
    directions: Real
    label: str
    marks: dict[int, str]


_TURN = np.arange(-180.0, 181.0)
MEDIAN = Plane(
    _TURN + 90,
    from_azimuth_elevation(0, _TURN + 90),
    "Angle in the median plane",
    {-90: "below", 0: "front", 90: "above", 180: "back", 270: "below"},
)
# Descending, so that the listener's left is on the left of the page.
HORIZONTAL = Plane(
    -_TURN,
    from_azimuth_elevation(-_TURN, 0),
    "Azimuth",
    {180: "back", 90: "left", 0: "front", -90: "right", -180: "back"},
)


@dataclass(frozen=True, eq=False)
class Curve:
    label: str
    errors: Errors
    colour: str
    line: str = "-"


def directions_png(trained: Real, others: Real, others_label: str) -> bytes:
    """Where the model was trained, where else it was scored, and the holes."""
    with _figure(4.6) as figure:
        axes = figure.subplots()
        azimuth, elevation = np.meshgrid(_TURN, np.arange(-90.0, 91.0))
        probes = from_azimuth_elevation(azimuth, elevation).reshape(-1, 3)
        holes = in_hole(trained, probes).reshape(azimuth.shape)
        handles = []
        if np.average(holes, weights=np.cos(np.radians(elevation))) >= _SMALLEST_HOLE_SHARE:
            axes.contourf(azimuth, elevation, holes, levels=[0.5, 1.5], colors=[_HOLE])
            handles.append(Patch(color=_HOLE, label="Hole: far from any trained direction"))
        size = float(np.clip(9000 / (len(trained) + len(others)), 0.5, 26))
        groups = (("Trained", trained, BLUE), (others_label, others, ORANGE))
        dots = [
            axes.scatter(
                *_signed_angles(directions),
                s=size,
                color=colour,
                linewidths=0,
                clip_on=False,
                zorder=3,
                label=f"{label} ({len(directions):,})",
            )
            for label, directions, colour in groups
            if len(directions)
        ]
        _label_angles(axes, HORIZONTAL)
        axes.set(ylim=(-90, 90), ylabel="Elevation")
        axes.set_yticks(range(-90, 91, 30), [f"{angle}°" for angle in range(-90, 91, 30)])
        axes.grid()
        figure.legend(
            handles=[*dots, *handles],
            loc="outside upper left",
            ncols=3,
            markerscale=(26 / size) ** 0.5,
        )
        return _png(figure)


def magnitudes_png(
    comparison: Comparison,
    plane: Plane,
    *,
    ears: Sequence[int] = (0, 1),
    titles: Sequence[str] = ("Measured", "Model"),
) -> bytes:
    """Level against angle and frequency: the nearest measurement beside the model."""
    truth = comparison.truth
    shown = comparison.shared & bins_between(truth.frequencies_hz, 0, 20e3)
    shown = shown if shown.any() else comparison.shared
    rows, distances = nearest(truth.directions, plane.directions)
    measured = decibels(truth.spectra[rows][..., shown])
    modelled = decibels(comparison.predict(plane.directions)[..., shown])
    top_db = float(np.ceil(np.percentile(measured, 99.9)))
    range_db = float(np.clip(top_db - measured.min(), *_MAP_RANGE_DB))
    measured[distances > MAP_REACH_DEGREES] = np.nan
    with _figure(0.7 + 2.5 * len(ears)) as figure:
        grid = figure.subplots(len(ears), 2, sharex=True, sharey=True, squeeze=False)
        heights = _frequency_rows(grid[0, 0], truth.frequencies_hz[shown], truth.taps is None)
        for ear, pair in zip(ears, grid, strict=True):
            for axes, title, levels in zip(pair, titles, (measured, modelled), strict=True):
                image = axes.pcolormesh(
                    _edges(plane.angles_degrees),
                    _edges(heights),
                    levels[:, ear].T,
                    cmap="magma",
                    vmin=top_db - range_db,
                    vmax=top_db,
                )
                axes.set(title=f"{title}, {('left', 'right')[ear]} ear", facecolor=_BLANK)
                axes.set_ylabel("Frequency (kHz)")
                _label_angles(axes, plane)
                axes.label_outer()
                if np.isnan(levels).all():
                    _say_in(axes, "Nothing was measured near this plane")
        figure.colorbar(image, ax=grid, label="Level (dB)", aspect=14 * len(ears), pad=0.015)
        return _png(figure)


def cues_png(comparison: Comparison) -> bytes:
    """ITD, where there is one, and ILD around the horizon."""
    truth = comparison.truth
    azimuth, elevation = _signed_angles(truth.directions)
    level = np.abs(elevation) <= HORIZON_REACH_DEGREES
    seen = is_among(comparison.model.info.trained_directions, truth.directions)
    groups = (
        ("Measured, trained", level & seen, BLUE),
        ("Measured, unseen", level & ~seen, ORANGE),
    )

    def cues(spectra: Complex) -> dict[str, Real]:
        ild = {"ILD (dB), left over right": ild_db(spectra, truth.taps)}
        if truth.sample_rate is None:
            return ild
        itd = itd_seconds(
            unbroken(np.fft.irfft(spectra, truth.taps), truth.sample_rate), truth.sample_rate
        )
        return {"ITD (µs), left ear first": itd * 1e6, **ild}

    modelled = cues(comparison.predict(HORIZONTAL.directions))
    with _figure(3.5) as figure:
        row = figure.subplots(1, len(modelled), squeeze=False)[0]
        for axes, (title, values) in zip(row, modelled.items(), strict=True):
            axes.plot(HORIZONTAL.angles_degrees, values, color=_INK, linewidth=1.2, label="Model")
            for label, rows, colour in groups:
                if rows.any():
                    points = azimuth[rows], cues(truth.spectra[rows])[title]
                    axes.scatter(*points, s=14, color=colour, linewidths=0, label=label)
            axes.set_title(title)
            _label_angles(axes, HORIZONTAL)
            axes.grid()
        figure.legend(*row[0].get_legend_handles_labels(), loc="outside upper left", ncols=3)
        return _png(figure)


def errors_png(frequencies_hz: Real, curves: Sequence[Curve]) -> bytes:
    """Level error and E against frequency."""
    shown = bins_between(frequencies_hz, 20, 20e3)
    kilohertz = frequencies_hz[shown] / 1e3
    marker = "o" if len(kilohertz) <= _MOST_LABELLED_ROWS else ""
    with _figure(3.6) as figure:
        level, complex_error = figure.subplots(1, 2)
        for curve in curves:
            errors = curve.errors
            for axes, values in ((level, errors.level_error_db), (complex_error, errors.e_db)):
                line = (kilohertz, values[shown], curve.line + marker)
                axes.plot(*line, color=curve.colour, markersize=4, label=curve.label)
        level.set(title="Level error (dB, RMS)", ylim=(0, None))
        complex_error.set_title("Complex error E (dB)")
        for axes in (level, complex_error):
            axes.set(xlabel="Frequency (kHz)", xlim=(0, None))
            axes.grid()
        figure.legend(*level.get_legend_handles_labels(), loc="outside upper left", ncols=3)
        return _png(figure)


def tone_png(fields: dict[str, DiffuseField]) -> bytes:
    """Up to three diffuse fields by their labels, each against its own level at 400 Hz."""
    with _figure(3.6) as figure:
        axes = figure.subplots()
        styles = ((GREY, "-"), (BLUE, "-"), (ORANGE, "--"))
        for (label, field), (colour, line) in zip(fields.items(), styles, strict=False):
            hz = np.geomspace(20, min(20e3, field.top_hz), 600)
            levels = field.level_db(hz) - field.level_db(REFERENCE_HZ)
            axes.semilogx(hz, levels, line, color=colour, label=label)
        marks = [20, 40, 100, 200, 400, 1000, 2000, 4000, 10_000, 20_000]
        axes.set_xticks(marks, map(str, marks))
        low, high = axes.get_ylim()
        axes.set(xlim=(20, 20e3), ylim=(np.clip(low, -30, -6), max(high, 6)))
        axes.set(title="Diffuse field (dB against 400 Hz)", xlabel="Frequency (Hz)")
        axes.grid()
        figure.legend(loc="outside upper left", ncols=3)
        return _png(figure)


@contextmanager
def _figure(height_inches: float) -> Iterator[Figure]:
    # From the defaults, so that the user's matplotlibrc has no say.
    with matplotlib.style.context(_STYLE, after_reset=True):
        yield Figure(figsize=(_WIDTH_INCHES, height_inches))


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=150, metadata={"Software": None})
    return buffer.getvalue()


def _signed_angles(directions: Real) -> tuple[Real, Real]:
    azimuth, elevation = to_azimuth_elevation(directions)
    return (azimuth + 180) % 360 - 180, elevation


def _label_angles(axes: Axes, plane: Plane) -> None:
    labels = [f"{angle}°\n{name}" for angle, name in plane.marks.items()]
    axes.set_xticks(list(plane.marks), labels)
    axes.set(xlim=plane.angles_degrees[[0, -1]], xlabel=plane.label)


def _frequency_rows(axes: Axes, frequencies_hz: Real, separate: bool) -> Real:
    """Where each bin is drawn. A few separate frequencies get an equal, labelled row each."""
    if not separate or len(frequencies_hz) > _MOST_LABELLED_ROWS:
        return frequencies_hz / 1e3
    rows = np.arange(len(frequencies_hz), dtype=float)
    axes.set_yticks(rows, [f"{hz / 1e3:.3g}" for hz in frequencies_hz])
    return rows


def _edges(centres: Real) -> Real:
    if len(centres) == 1:
        return np.array([centres[0] - 0.5, centres[0] + 0.5])
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return np.asarray((padded[1:] + padded[:-1]) / 2)


def _say_in(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", va="center", transform=axes.transAxes)
