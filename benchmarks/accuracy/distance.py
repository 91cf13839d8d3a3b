"""A model of far measurements against the same head measured near, beside the rigid sphere."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.common.splits import data_parser, load
from benchmarks.common.tables import header, numbers, row
from benchmarks.rivals.near_sphere import sphere_at, sphere_ratio
from hrtf_export.graph.onnx_file import onnx_bytes
from hrtf_export.report.figures import BLUE, GREY, ORANGE
from hrtf_runtime import HrtfModel
from hrtf_runtime.near_field import TYPICAL_RADIUS_METRES, measured_metres
from hrtf_trainer import fit
from hrtf_trainer.acoustics.directions import from_azimuth_elevation, nearest
from hrtf_trainer.arrays import Complex, Real
from hrtf_trainer.measurements.metrics import decibels
from hrtf_trainer.measurements.responses import Measurements

_FAR = "L2702"
_SCORED = ["CIRC360_NF025", "CIRC360_NF050", "L2702_NF050", "CIRC360_NF100"]
_PLOTTED = [f"CIRC360_NF{centimetres:03}" for centimetres in (25, 50, 75, 100, 150)]
_LOWEST_HZ, _BASS_HZ, _HIGHEST_HZ = 200, 3000, 15000
_PARALLAX_FROM_HZ = 6000


def errors(estimate: Complex, truth: Measurements) -> list[float]:
    """LSD, LSD below 3 kHz, and the mean absolute left-right error per bin there, in dB."""
    hertz = truth.frequencies_hz
    scored = (hertz >= _LOWEST_HZ) & (hertz <= _HIGHEST_HZ)
    error = (decibels(estimate) - decibels(truth.spectra))[..., scored]
    error -= error.mean(axis=0)  # the two rigs' own responses differ
    bass = error[..., hertz[scored] < _BASS_HZ]
    lsd, bass_lsd = (np.sqrt(np.mean(part**2, axis=-1)).mean() for part in (error, bass))
    return [lsd, bass_lsd, np.abs(bass[:, 0] - bass[:, 1]).mean()]


def with_parallax(model: HrtfModel, directions: Real, metres: float) -> Complex:
    """Levels, with each ear's treble looked up where that ear sees the source."""
    hertz, own = np.array(model.info.frequencies_hz), measured_metres(model.info)
    radius, treble = TYPICAL_RADIUS_METRES, []
    for ear, axis in enumerate(np.array([[0, 1, 0], [0, -1, 0]])):
        seen = directions - axis * radius * (1 / metres - 1 / own)
        seen /= np.linalg.norm(seen, axis=1, keepdims=True)
        pinna = model.hrtf(seen)[:, ear] / sphere_at(seen @ axis, hertz, radius, own)
        treble.append(pinna * sphere_at(directions @ axis, hertz, radius, metres))
    share = hertz**4 / (hertz**4 + _PARALLAX_FROM_HZ**4)
    bass = model.hrtf(directions, distance=metres)
    return np.asarray(np.abs(bass) ** (1 - share) * np.abs(np.stack(treble, axis=1)) ** share)


def print_table(model: HrtfModel, truths: dict[str, Measurements]) -> None:
    header("Truth", "Metres", "Without a distance", "Exact sphere", "`distance=`", "With parallax")
    for name, truth in truths.items():
        directions, metres = truth.directions, truth.distance_metres or np.inf
        far, own = model.hrtf(directions), measured_metres(model.info)
        ratio = sphere_ratio(directions, truth.frequencies_hz, TYPICAL_RADIUS_METRES, metres, own)
        ours = model.hrtf(directions, distance=metres)
        estimates = (far, far * ratio, ours, with_parallax(model, directions, metres))
        cells = (" / ".join(numbers(errors(estimate, truth), 2)) for estimate in estimates)
        row(f"`{name}`", f"{metres:g}", *cells)


def _level_difference(spectra: Complex, hertz: Real) -> float:
    """Near ear less far ear in the bass, as the mean of a direction and of its mirror image."""
    left, right = decibels(spectra)[..., (hertz >= _LOWEST_HZ) & (hertz < _BASS_HZ)].mean(-1).T
    return float((left - right) @ [0.5, -0.5])


def draw(model: HrtfModel, truths: list[Measurements], path: Path) -> None:
    figure = Figure((7, 3.8), layout="constrained")
    axes = figure.subplots()
    metres, hertz = np.geomspace(0.15, 4, 60), np.array(model.info.frequencies_hz)
    for azimuth, colour in ((90, BLUE), (45, ORANGE), (15, GREY)):
        pair = from_azimuth_elevation([azimuth, -azimuth], 0)
        predicted = [_level_difference(model.hrtf(pair, distance=r), hertz) for r in metres]
        axes.semilogx(metres, predicted, color=colour, label=f"{azimuth}° to the side, predicted")
        for truth in truths:
            spectra = truth.spectra[nearest(truth.directions, pair)[0]]
            point = truth.distance_metres or np.inf, _level_difference(spectra, hertz)
            axes.plot(*point, "o", color=colour, fillstyle="none", markersize=5 + azimuth / 18)
    axes.plot([], [], "o", color="black", fillstyle="none", label="measured")
    ticks = [0.15, 0.25, 0.5, 1, 2, 3.25]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.minorticks_off()
    axes.set(xlabel="Distance, m", ylabel="Level difference below 3 kHz, dB", ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=100, metadata={"Software": None})


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--model", type=Path, help="of thk_ku100_L2702.sofa (default: fit one)")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the manual's figure")
    args = parser.parse_args()

    def ku100(name: str) -> Measurements:
        return load(args.data / "hrtf" / f"thk_ku100_{name}.sofa")

    model = HrtfModel(args.model or onnx_bytes(fit(ku100(_FAR))))
    print_table(model, {name: ku100(name) for name in _SCORED})
    if args.plot:
        draw(model, [ku100(name) for name in (*_PLOTTED, "CIRC360")], args.plot)


if __name__ == "__main__":
    main()
