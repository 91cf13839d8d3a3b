"""Public sets, where they are at hand."""

import re

import netCDF4
import numpy as np
import pytest

from hrtf_trainer.acoustics.coverage import coverage
from hrtf_trainer.acoustics.directions import from_azimuth_elevation, nearest
from hrtf_trainer.measurements.conditioning import condition
from hrtf_trainer.measurements.metrics import ild_db, itd_seconds
from support.sofa_files import SPHERICAL, angles, assert_same, error_db, noted, read, refusal, write

REFUSED = {
    "brir_3dti_small_44100": "room responses",
    "headphone_ari_nh5": "headphone responses",
    "brt_nearfield_ILD_SOS_48000": "filter sections for one receiver",
    "fabian_ctf_inverted": "a single filter",
}
WARNED = {"CIRC360": "covers little", "6_points": "only 6", "lap3$": "only 3", "lap5$": "only 5"}


@pytest.fixture
def real(real_data):
    return lambda name: read(real_data / "hrtf" / f"{name}.sofa")


def itd(measurements):
    return itd_seconds(measurements.impulse_responses(), measurements.sample_rate)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("folder", ["hrtf", "splits", "population", "paper"])
def test_every_file_reads_with_no_false_alarm(real_data, folder):
    paths = [path for path in (real_data / folder).glob("*.sofa") if path.stem not in REFUSED]
    assert paths
    for path in paths:
        warned = [text for name, text in WARNED.items() if re.search(name, path.stem)]
        got = condition(read(path, *warned))
        left = got.select(nearest(got.directions, np.array([[0.0, 1, 0]]))[0])
        assert ild_db(left.spectra, left.taps)[0] > 4, path.name
        assert got.taps is None or 0.3e-3 < itd(left)[0] < 1e-3, path.name


@pytest.mark.parametrize("name", REFUSED)
def test_what_is_no_hrtf_set_is_named(real_data, name):
    assert REFUSED[name] in refusal(real_data / "hrtf" / f"{name}.sofa")


@pytest.mark.parametrize("name", ["cipic_003_libmysofa", "ari_hrtf_c_nh898", "pp40_HRIRs_measured"])
def test_channels_and_level_are_the_files_own(real_data, real, name):
    with netCDF4.Dataset(real_data / "hrtf" / f"{name}.sofa") as file:
        responses, positions = file["Data.IR"][:].data, file["SourcePosition"][:].data
    got = condition(real(name))
    rows, _ = nearest(got.directions, from_azimuth_elevation(*positions.T[:2]))
    np.testing.assert_allclose(got.impulse_responses()[rows], responses, atol=1e-12)


def test_opposite_receiver_signs_give_the_same_ears(real):
    assert_same(real("mit_kemar_normal_pinna_old"), real("mit_kemar_normal_pinna"))


def test_delays_kept_apart_give_the_twins_interaural_delay(real):
    apart, whole = real("cipic_003_itdInDelayField"), real("cipic_003_libmysofa")
    assert np.mean(np.abs(itd(apart) - itd(whole))) < 5e-6


def test_delays_as_long_as_the_filter_do_not_wrap(real):
    got = real("3dti_IRC1008_256s_48000Hz")
    assert 4e-3 < got.removed_delay_seconds < 6e-3
    assert np.abs(got.impulse_responses()).argmax(-1).max() < 128


def test_a_simulation_is_the_same_as_spectra_and_as_responses(real):
    spectra, responses = real("mesh2hrtf_P0081_HRTF"), real("mesh2hrtf_P0081_HRIR")
    assert noted(spectra, "opposite phase sign")
    assert error_db(spectra, responses, 23900, delay_seconds=-42 / 48000, bottom_hz=1) < -60
    assert np.mean(np.abs(itd(spectra) - itd(responses))) < 5e-6


def test_a_repeated_zenith_and_a_hole(real):
    got = real("axd_828_individuo_141")
    assert len(got.directions) == 793
    assert (
        "elevations -45° to 90°; 7% of the sphere lies in a hole"
        in coverage(got.directions).describe()
    )


def test_two_real_radii(real, tmp_path):
    far, near = real("thk_ku100_L2702"), real("thk_ku100_L2702_NF050")
    positions = np.vstack([angles(far.directions, 3.25), angles(near.directions, 0.5)])
    responses = np.vstack([far.impulse_responses(), near.impulse_responses()])
    path = write(
        tmp_path / "both.sofa",
        SourcePosition=("MC", positions, SPHERICAL),
        Data_IR=("MRN", responses),
    )
    assert_same(read(path, "--radius"), far)
    assert_same(read(path, radius=0.5), near)
