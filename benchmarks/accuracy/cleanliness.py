"""What the error measures miss: sound before the onset, the lowest bins, and the level in holes."""

import numpy as np

from benchmarks.common.splits import Split, data_parser, head_split
from benchmarks.common.tables import header, numbers, row
from hrtf_export.graph.onnx_file import onnx_bytes
from hrtf_runtime import HrtfModel
from hrtf_trainer import FitOptions, Measurements, fit
from hrtf_trainer.acoustics.coverage import in_hole
from hrtf_trainer.acoustics.directions import even_directions
from hrtf_trainer.arrays import Complex
from hrtf_trainer.delay.arrivals import onsets_seconds
from hrtf_trainer.measurements.metrics import decibels, e_db

_SPLITS = ["pp40_even100", "pp40_band", "P0001_dense"]
_MARGIN_SECONDS = 0.2e-3


def early_energy_db(spectra: Complex, truth: Measurements) -> float:
    """The mean share of a response's energy that comes well before the measured onset."""
    assert truth.sample_rate is not None
    energy = np.fft.irfft(spectra, truth.taps) ** 2
    seconds = np.arange(energy.shape[-1]) / truth.sample_rate
    early = seconds < onsets_seconds(truth)[..., None] - _MARGIN_SECONDS
    return float(10 * np.log10(np.mean((energy * early).sum(-1) / energy.sum(-1))))


def _cells(model: HrtfModel, split: Split) -> list[str]:
    known, truth, everywhere = split.known, split.scored, even_directions(5000)
    found = model.hrtf(truth.directions)
    cells = numbers([early_energy_db(spectra, truth) for spectra in (found, truth.spectra)])
    cells.append(" / ".join(numbers(e_db(found, truth.spectra)[:3], 0)))
    holes = everywhere[in_hole(known.directions, everywhere)]
    if len(holes) == 0:
        return [*cells, "no hole"]
    guessed, measured = (decibels(s).max(axis=(0, 1)) for s in (model.hrtf(holes), known.spectra))
    return cells + numbers([np.max(guessed - measured)])


def main() -> None:
    data = data_parser(__doc__).parse_args().data
    header("dB", "Before the onset", "The file's own", "E in bins 0 / 1 / 2", "Loudest in a hole")
    for name in _SPLITS:
        split = head_split(data, name)
        for label, compact in (("", False), (", compact", True)):
            model = HrtfModel(onnx_bytes(fit(split.known, FitOptions(compact=compact))))
            row(f"`{name}`{label}", *_cells(model, split))


if __name__ == "__main__":
    main()
