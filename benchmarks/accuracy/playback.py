"""The tone of every set before and after --playback, and with --models that of its model."""

import warnings
from pathlib import Path

import numpy as np

from benchmarks.common.splits import data_parser
from benchmarks.common.tables import header, numbers, row
from hrtf_export.evaluation.comparison import sampled
from hrtf_export.graph.onnx_file import onnx_bytes
from hrtf_runtime import HrtfModel
from hrtf_trainer import (
    FitOptions,
    HrtfWarning,
    InputError,
    Measurements,
    condition,
    fit,
    read_sofa,
)
from hrtf_trainer.acoustics.coverage import area_shares
from hrtf_trainer.acoustics.directions import even_directions
from hrtf_trainer.acoustics.timing import onsets
from hrtf_trainer.arrays import Complex, Real
from hrtf_trainer.measurements.conditioning import spectra_at
from hrtf_trainer.measurements.metrics import decibels

_SPAN_HZ = np.geomspace(300, 14e3, 500)
_BASS_HZ = np.arange(40.0, 401, 10)
_DELAY_HZ = np.arange(500.0, 1501, 50)
_MARGIN_SECONDS = 0.2e-3


def field_db(head: Measurements, hz: Real) -> Real:
    """From the impulse responses, so also between the bins."""
    power = np.mean(np.abs(spectra_at(head, hz)) ** 2, axis=1)
    return np.asarray(10 * np.log10(area_shares(head.directions) @ power))


def tone(head: Measurements) -> list[float]:
    """The span, 40 Hz against 400 Hz, and the range between those two."""
    bass = field_db(head, _BASS_HZ)
    return [float(np.ptp(field_db(head, _SPAN_HZ))), bass[0] - bass[-1], float(np.ptp(bass))]


def early_db(head: Measurements, raw: Measurements) -> float:
    """The share of the energy that comes well before the raw responses' onsets."""
    assert raw.sample_rate is not None
    energy = head.impulse_responses() ** 2
    ends = onsets(raw.impulse_responses()) - _MARGIN_SECONDS * raw.sample_rate
    early = np.arange(energy.shape[-1]) < ends[..., None]
    return float(10 * np.log10(max((energy * early).sum() / energy.sum(), 1e-10)))


def cue_changes(head: Measurements, raw: Measurements) -> tuple[float, float]:
    """The mean change of the interaural level in dB, and of the phase delay in microseconds."""

    def change(hz: Real) -> Complex:
        ratios = spectra_at(head, hz) / spectra_at(raw, hz)
        return ratios[:, 0] / ratios[:, 1]

    delays = np.angle(change(_DELAY_HZ)) / (2 * np.pi * _DELAY_HZ)
    return float(np.abs(decibels(change(_SPAN_HZ))).mean()), 1e6 * float(np.abs(delays).mean())


def _cells(path: Path, *, with_model: bool) -> list[str]:
    as_read = read_sofa(path)
    raw, played = condition(as_read), condition(as_read, playback=True)
    before = [*tone(as_read), early_db(raw, raw)]
    after = [*tone(played), early_db(played, raw)]
    cells = [" → ".join(numbers(pair)) for pair in zip(before, after, strict=True)]
    level_db, delay = cue_changes(played, raw)
    crossover_hz = played.corrections.bass_crossover_hz
    cells += [f"{crossover_hz:.0f}" if crossover_hz else "kept", f"{level_db:.2f} / {delay:.1f}"]
    if with_model:
        model = HrtfModel(onnx_bytes(fit(played, FitOptions(quality="quick", compact=True))))
        for directions in (played.directions, even_directions(2000)):
            cells.append(" / ".join(numbers(tone(sampled(model, directions))[:2])))
    return cells


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--files", nargs="+", metavar="NAME", help="in DATA/hrtf, without .sofa")
    parser.add_argument("--models", action="store_true", help="fit a quick compact model of each")
    args = parser.parse_args()
    folder = args.data / "hrtf"
    headings = ["Span (dB)", "40 Hz (dB)", "Bass range (dB)", "Before the onset (dB)"]
    headings += ["Crossover (Hz)", "ILD (dB) / ITD (µs) changed"]
    if args.models:
        headings += ["Model's span / 40 Hz", "The same, whole sphere"]
    header("Set", *headings)
    warnings.simplefilter("ignore", HrtfWarning)
    for name in args.files or sorted(path.stem for path in folder.glob("*.sofa")):
        try:
            row(f"`{name}`", *_cells(folder / f"{name}.sofa", with_model=args.models))
        except InputError as error:
            row(f"`{name}`", f"refused: {error}")


if __name__ == "__main__":
    main()
