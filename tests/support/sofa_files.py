"""The built-in head stored as SOFA in any way, valid or not."""

import warnings
from dataclasses import replace
from functools import cache

import netCDF4
import numpy as np
import pytest

from hrtf_trainer.acoustics.directions import even_directions, nearest, to_azimuth_elevation
from hrtf_trainer.errors import HrtfWarning, InputError
from hrtf_trainer.measurements.demo_head import demo_head
from hrtf_trainer.sofa import read_sofa

CARTESIAN = {"Type": "cartesian", "Units": "metre"}
SPHERICAL = {"Type": "spherical", "Units": "degree, degree, metre"}


@cache
def head(count=60, **settings):
    return demo_head(even_directions(count), **settings)


def angles(directions, radius=1.5):
    return np.column_stack([*to_azimuth_elevation(directions), radius * np.ones(len(directions))])


def write(path, stored=None, convention="SimpleFreeFieldHRIR", dtype="f8", texts=(), **changes):
    """`changes` replace variables: (axes, values[, attributes]), or None to leave one out."""
    stored = stored or head()
    variables = {
        "ListenerPosition": ("IC", [[0, 0, 0]], CARTESIAN),
        "ListenerView": ("IC", [[1, 0, 0]], CARTESIAN),
        "ListenerUp": ("IC", [[0, 0, 1]]),
        "ReceiverPosition": ("RCI", [[[0], [0.09], [0]], [[0], [-0.09], [0]]], CARTESIAN),
        "SourcePosition": ("MC", angles(stored.directions), SPHERICAL),
        "Data_IR": ("MRN", stored.impulse_responses()),
        "Data_SamplingRate": ("I", [stored.sample_rate], {"Units": "hertz"}),
        "Data_Delay": ("IR", [[0, 0]]),
    } | changes
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts(
            {"Conventions": "SOFA", "SOFAConventions": convention, "SOFAConventionsVersion": "1.0"}
            | dict(texts)
        )
        for name, entry in variables.items():
            if entry is None:
                continue
            axes, values, *attributes = entry
            for axis, size in zip(axes, np.shape(values), strict=True):
                if axis not in file.dimensions:
                    file.createDimension(axis, size)
            variable = file.createVariable(name.replace("_", "."), dtype, tuple(axes))
            variable.setncatts(dict(*attributes))
            variable[:] = values
    return path


def joined(*heads):
    return replace(
        heads[0],
        directions=np.vstack([one.directions for one in heads]),
        spectra=np.vstack([one.spectra for one in heads]),
    )


def write_at(path, stored, radii, **changes):
    positions = ("MC", angles(stored.directions, radii), SPHERICAL)
    return write(path, stored, SourcePosition=positions, **changes)


def as_spectra(spectra, frequencies_hz, convention="SimpleFreeFieldHRTF", axes="MRN"):
    """The changes that make a transfer-function file."""
    return {
        "convention": convention,
        "Data_IR": None,
        "Data_SamplingRate": None,
        "Data_Delay": None,
        "Data_Real": (axes, spectra.real),
        "Data_Imag": (axes, spectra.imag),
        "N": ("N", frequencies_hz, {"Units": "hertz"}),
    }


def read(path, *expected, **options):
    """Read a file that must give one warning for each of the `expected` phrases, and no other."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        measurements = read_sofa(path, **options)
    messages = [str(warning.message) for warning in caught]
    assert len(messages) == len(expected), messages
    for warning, message, phrase in zip(caught, messages, expected, strict=True):
        assert warning.category is HrtfWarning
        assert message.startswith(str(path))
        assert phrase in message
    return measurements


def refusal(path, **options):
    """The message, which is one line that names the file, the cause and then the next step."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(InputError) as caught:
            read_sofa(path, **options)
    message = str(caught.value)
    assert message.startswith(str(path))
    assert "\n" not in message
    assert "; " in message
    return message.removeprefix(str(path))


def file_spectra(measurements, frequencies_hz):
    """What the measurements say that the file held, by a plain Fourier sum."""
    seconds = np.arange(measurements.taps) / measurements.sample_rate
    turns = np.outer(seconds + measurements.removed_delay_seconds, frequencies_hz)
    return measurements.impulse_responses() @ np.exp(-2j * np.pi * turns) / measurements.gain


def error_db(got, truth, top_hz=np.inf, delay_seconds=0.0, bottom_hz=0):
    """The worst response's error against `truth` after a delay. The directions must be the same."""
    rows, degrees = nearest(got.directions, truth.directions)
    assert sorted(rows) == list(range(len(got.directions)))
    assert degrees.max() < 1e-3
    bins = (truth.frequencies_hz >= bottom_hz) & (truth.frequencies_hz <= top_hz)
    hz = truth.frequencies_hz[bins]
    wanted = truth.spectra[..., bins] * np.exp(-2j * np.pi * hz * delay_seconds)
    errors = np.linalg.norm(file_spectra(got, hz)[rows] - wanted, axis=-1)
    return 20 * np.log10((errors / np.linalg.norm(wanted, axis=-1)).max() + 1e-20)


def assert_same(got, truth=None):
    truth = truth or head()
    assert (got.sample_rate, got.taps) == (truth.sample_rate, truth.taps)
    assert error_db(got, truth) < -100


def noted(measurements, phrase):
    return any(phrase in note for note in measurements.notes)


def refuse_accents(monkeypatch):
    """Makes netCDF unable to open a path that is not ASCII, as it is on some systems."""
    real = netCDF4.Dataset

    def dataset(path, *args, **options):
        if not str(path).isascii():
            raise FileNotFoundError(2, "No such file or directory", str(path))
        return real(path, *args, **options)

    monkeypatch.setattr(netCDF4, "Dataset", dataset)
    monkeypatch.setattr("sofar.sofastream.Dataset", dataset)
