"""How closely the real OpenAL Soft plays a model's .mhr file. Needs OpenAL Soft 1.21 or later."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import tables
from benchmarks.common.openal import find_library, listen
from hrtf_export.tables.openal import SAMPLE_RATE, plan_fields, write_mhr
from hrtf_runtime import HrtfModel
from hrtf_runtime.contract import time_base
from hrtf_trainer.acoustics.directions import even_directions, to_azimuth_elevation
from hrtf_trainer.arrays import Real
from hrtf_trainer.measurements.metrics import decibels, fine_itd_seconds, ild_db

_DIRECTIONS = 500
_FAR_METRES = 5.0
_NEAREST_METRES = 0.15


def errors(model: HrtfModel, heard: Real, wanted: Real) -> tuple[Real, Real, Real]:
    """[M] each: ITD in µs, ILD in dB, and LSD in dB up to 16 kHz, less the common gain."""
    rate, taps = time_base(model.info)
    itd = fine_itd_seconds(heard, SAMPLE_RATE) - fine_itd_seconds(_padded(wanted), rate)
    ild = ild_db(np.fft.rfft(heard), heard.shape[-1]) - ild_db(np.fft.rfft(wanted), taps)
    hertz = np.fft.rfftfreq(taps, 1 / rate)
    audible = (hertz >= 20) & (hertz <= 16e3)
    seconds = np.arange(heard.shape[-1]) / SAMPLE_RATE
    spectra = heard @ np.exp(-2j * np.pi * np.outer(seconds, hertz[audible]))
    levels = decibels(spectra) - decibels(np.fft.rfft(wanted)[..., audible])
    distance = np.sqrt(np.mean((levels - np.median(levels)) ** 2, axis=-1)).mean(axis=-1)
    return 1e6 * np.abs(itd), np.abs(ild), distance


def _padded(responses: Real) -> Real:
    """With room for the tail of the ITD measure's low-pass filter."""
    return np.pad(responses, [(0, 0), (0, 0), (0, 256)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+", type=Path, metavar="MODEL")
    paths = parser.parse_args().models
    library = find_library() or parser.error("OpenAL Soft was not found; set OPENAL_LIBRARY")
    directions = even_directions(_DIRECTIONS)
    azimuths, elevations = to_azimuth_elevation(directions)
    near = 1 / np.random.default_rng(0).uniform(1, 1 / _NEAREST_METRES, _DIRECTIONS)
    positions = np.concatenate([_FAR_METRES * directions, near[:, None] * directions])
    tables.header("Model", "Sources", "ITD, µs: mean / 99 % / worst", "ILD, dB", "LSD, dB")
    for path in paths:
        model = HrtfModel(path)
        with tempfile.TemporaryDirectory() as folder:
            write_mhr(model, mhr := Path(folder, "ours.mhr"), plan_fields(model.info))
            heard = listen(library, mhr, positions)
        if heard.hrtf_name != "ours":
            parser.error(f"OpenAL Soft {heard.version} played {heard.hrtf_name}")
        for played, distance in zip(np.split(heard.responses, 2), (None, near), strict=True):
            wanted = model.hrir(azimuth=azimuths, elevation=elevations, distance=distance)
            itd, ild, lsd = errors(model, played, wanted)
            cells = (
                " / ".join(tables.numbers([e.mean(), *np.percentile(e, [99, 100])], decimals))
                for e, decimals in ((itd, 0), (ild, 1))
            )
            sources = "far" if distance is None else "near"
            tables.row(path.stem, sources, *cells, *tables.numbers([lsd.mean()]))


if __name__ == "__main__":
    main()
