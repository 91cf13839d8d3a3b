"""Sets stored in other forms: by emitter, as spherical harmonics, or as magnitudes alone."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import factorial, lpmv

from hrtf_trainer.acoustics.directions import even_directions, nearest
from hrtf_trainer.measurements.demo_head import demo_head
from hrtf_trainer.measurements.metrics import itd_seconds
from hrtf_trainer.sofa import read_directions, read_sofa
from support.sofa_files import (
    CARTESIAN,
    SPHERICAL,
    angles,
    as_spectra,
    assert_same,
    error_db,
    head,
    noted,
    read,
    refusal,
    write,
)

POINTS, HZ = 1.5 * head().directions, head().frequencies_hz
SLOW = {"sample_rate": 16000, "taps": 48}
ORDER = 20


@pytest.fixture
def path(tmp_path):
    return tmp_path / "head.sofa"


@pytest.mark.parametrize("convention", ["GeneralFIR", "SimpleFreeFieldHRIR"])
@pytest.mark.parametrize(
    ("source", "emitter"),
    [
        (("IC", [[0, 0, 0]], CARTESIAN), ("ECM", POINTS.T[None], CARTESIAN)),
        (("IC", [[0, 0, 0]], SPHERICAL), ("ECM", angles(POINTS).T[None], SPHERICAL)),
        (("IC", [[1, 2, 0]], CARTESIAN), ("ECM", (POINTS - [1, 2, 0]).T[None], CARTESIAN)),
        (("MC", POINTS - [0, 0, 0.4], CARTESIAN), ("ECI", [[[0], [0], [0.4]]], CARTESIAN)),
        (("MC", POINTS, CARTESIAN), ("ECM", POINTS.T[None], CARTESIAN)),
        (("MC", POINTS, CARTESIAN), ("EC", [[np.nan] * 3], CARTESIAN)),
        (("MC", POINTS, CARTESIAN), ("XC", np.ones((2, 3)), CARTESIAN)),
    ],
    ids=["moving", "spherical", "off centre", "fixed", "a copy", "unknown", "misshapen"],
)
def test_the_position_is_the_source_plus_the_emitter(path, convention, source, emitter):
    got = read(write(path, convention=convention, SourcePosition=source, EmitterPosition=emitter))
    assert_same(got)
    assert got.distance_metres == 1.5


def test_an_emitter_that_would_spoil_a_sphere_is_left_out(path):
    write(path, EmitterPosition=("EC", [[1, 0, 0]], CARTESIAN))
    assert_same(read(path, "Check EmitterPosition"))


def basis(directions):
    """Real, orthonormal and in ACN order, by the textbook formula."""
    x, y, z = directions.T
    columns = []
    for n in range(ORDER + 1):
        for m in range(-n, n + 1):
            k, wave = abs(m), np.sin if m < 0 else np.cos
            size = (2 - (m == 0)) * (2 * n + 1) * factorial(n - k) / (4 * np.pi * factorial(n + k))
            columns.append((-1) ** k * size**0.5 * lpmv(k, n, z) * wave(k * np.arctan2(y, x)))
    return np.transpose(columns)


@pytest.fixture(scope="module")
def coefficients():
    """[1, 2, taps, E]."""
    known = demo_head(even_directions(700), **SLOW)
    inverse = np.linalg.pinv(basis(known.directions))
    return np.einsum("em,mrn->rne", inverse, known.impulse_responses())[None]


def write_harmonics(path, coefficients, convention="FreeFieldHRIR", radius=([[0, 0, 1.2]], "IC")):
    data = {"Data_IR": ("MRNE", coefficients)}
    if convention != "FreeFieldHRIR":
        data = as_spectra(
            np.fft.rfft(coefficients, axis=2), head(**SLOW).frequencies_hz, axes="MRNE"
        )
    return write(
        path,
        head(**SLOW),
        **data | {"convention": convention},
        SourcePosition=("IC", [[0, 0, 0]], SPHERICAL),
        EmitterPosition=(*radius[::-1], {"Type": "Spherical Harmonics", "Units": "Metre"}),
    )


@pytest.mark.parametrize(
    ("convention", "radius", "metres"),
    [
        ("FreeFieldHRIR", ([[0, 0, 1.2]], "IC"), 1.2),
        ("FreeFieldHRTF", ([[1.2]], "II"), 1.2),
        ("FreeFieldHRTF", ([[177.5, 3.1, 1.2]], "IC"), 1.2),
        ("GeneralTF-E", (np.zeros((441, 3)), "EC"), None),
    ],
)
def test_spherical_harmonics_give_the_head(path, coefficients, convention, radius, metres):
    got = read(write_harmonics(path, coefficients, convention, radius))
    assert noted(got, "order 20 were sampled at 882 directions")
    assert got.distance_metres == metres
    assert error_db(got, demo_head(got.directions, **SLOW)) < -40
    assert nearest(got.directions, read_directions(path))[1].max() < 1e-6


def test_harmonics_with_the_other_sign_convention_are_named(path, coefficients):
    signs = [(-1) ** m for n in range(ORDER + 1) for m in range(-n, n + 1)]
    read(write_harmonics(path, coefficients * signs), "Condon-Shortley")


@pytest.mark.filterwarnings("ignore")
def test_the_nulls_of_a_low_order_are_not_dropped(path, coefficients):
    dipoles = coefficients[..., :4] * [0.01, 1, 0.01, 0.01]
    assert len(read_sofa(write_harmonics(path, dipoles)).directions) == 400


def test_a_number_of_harmonics_that_fits_no_order(path, coefficients):
    assert "(order + 1)²" in refusal(write_harmonics(path, coefficients[..., :10]))


@pytest.mark.parametrize("bins", [np.s_[:], np.s_[1:], [3, 5, 11, 16, 22], [11]], ids=str)
def test_magnitudes_alone_are_kept_and_given_a_typical_timing(path, bins):
    sizes = np.abs(head().spectra[..., bins])
    got = read(write(path, **as_spectra(sizes, HZ[bins])), "has no phase")
    rows, _ = nearest(got.directions, head().directions)
    np.testing.assert_allclose(np.abs(got.spectra[rows, :, -sizes.shape[-1] :]), sizes, atol=1e-9)
    if got.taps:
        ours, theirs = (
            itd_seconds(h.impulse_responses(), 48000) for h in (got.select(rows), head())
        )
        assert np.abs(ours - theirs).mean() < 60e-6
        energy = got.impulse_responses() ** 2
        assert energy[..., :8].sum() + energy[..., -16:].sum() < 1e-3 * energy.sum()


def test_magnitudes_with_their_own_delays(path):
    delays = 20 - 10 * head().directions[:, 1:2] * [1, -1]
    stored = as_spectra(np.abs(head().spectra), HZ) | {
        "Data_Delay": ("MR", delays),
        "Data_SamplingRate": ("I", [48000]),
    }
    got = read(write(path, **stored), "minimum phase and its Data.Delay")
    assert itd_seconds(got.impulse_responses(), 48000).max() == pytest.approx(20 / 48000, abs=9e-5)


def test_magnitudes_with_swapped_ears(path):
    swapped = replace(head(), spectra=np.abs(head().spectra[:, ::-1]))
    read(write(path, **as_spectra(swapped.spectra, HZ)), "no phase", "--swap-ears")


@pytest.mark.parametrize("values", [head().spectra.real, 20 * np.log10(np.abs(head().spectra))])
def test_real_values_that_are_no_magnitudes_are_refused(path, values):
    assert "negative values" in refusal(write(path, **as_spectra(values, HZ)))
