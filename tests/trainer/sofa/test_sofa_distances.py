"""Files with several radii: which shells make a set, and the steps between them."""

from dataclasses import replace

import numpy as np
import pytest

from hrtf_trainer.acoustics.carrier import carrier
from hrtf_trainer.acoustics.directions import from_azimuth_elevation, nearest
from hrtf_trainer.errors import InputError
from hrtf_trainer.measurements.demo_head import demo_head
from hrtf_trainer.sofa import read_directions, read_sofa
from support.sofa_files import (
    as_spectra,
    assert_same,
    error_db,
    head,
    joined,
    noted,
    read,
    refusal,
    write_at,
)

DENSE = head(200, taps=256)
X, Y, Z = DENSE.directions.T
RIGS = {
    "dome": np.where(abs(Z) < 0.3, 2.0, 1.7),
    "halves": np.where(Y > 0.1, 1.4, 2.0),
    "alternate rows": np.resize([1.5, 1.5, 1.2], 200),
    "three rings": np.select([Z > 0.5, Z > -0.3], [1.6, 2.0], 2.3),
    "strays": np.where(np.arange(200) % 70 == 5, 1.7, 1.5),
    "within jitter": np.where(abs(Z) < 0.3, 2.0, 1.9),
    "hand-held": np.random.default_rng(0).uniform(1.1, 1.7, 200),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "head.sofa"


def changed(gains, seconds):
    steps = gains[:, None, None] * carrier(seconds[:, None], DENSE.frequencies_hz)
    return replace(DENSE, spectra=DENSE.spectra * steps)


@pytest.mark.parametrize("near", [0.5, 1.47])
def test_shells_that_repeat_each_other_are_never_mixed(path, near):
    other = head(size=0.9)
    write_at(path, joined(other, head()), np.repeat([near, 1.5], 60))
    far = read(path, "Choose another with --radius")
    assert_same(far)
    assert far.distance_metres == 1.5
    assert noted(far, "60 of 120 measurements at 1.5 m")
    assert_same(read(path, radius=near), other)
    assert f"one of its radii: {near}, 1.5" in refusal(path, radius=3)


def test_a_near_field_on_another_grid_is_not_mixed_in(path):
    jitter = np.random.default_rng(0).uniform(0.97, 1.03, 100)
    write_at(path, joined(head(40), head()), np.repeat([0.5, 1.5], [40, 60]) * jitter)
    assert_same(read(path, "2 radii"))
    assert_same(read(path, radius=0.5), head(40))


def test_a_near_field_that_fills_a_hole_is_used_with_a_warning(path):
    assert_same(read(write_at(path, DENSE, np.where(Z < -0.5, 0.5, 2)), "sound nearer"), DENSE)


def test_a_band_too_narrow_for_a_hole_completes_a_near_field(path):
    radii = np.where(abs(head(800).directions[:, 2]) < 0.3, 1.5, 0.8)
    assert_same(read(write_at(path, head(800), radii), "sound nearer"), head(800))


def test_a_dense_ring_amid_another_distances_grid_is_kept_apart(path):
    ring = demo_head(from_azimuth_elevation(np.arange(0, 360, 3), 0))
    write_at(path, joined(ring, head(200)), np.repeat([0.5, 2], [120, 200]))
    assert_same(read(path, "2 radii"), head(200))


def test_a_few_far_strays_do_not_displace_a_sparse_set(path):
    radii = np.where(np.arange(20) % 7 == 3, 2, 0.5)
    assert_same(read(write_at(path, head(20), radii), "17 of 20"), head(20).select(radii < 1))


@pytest.mark.parametrize("repeats", [1, 2])
def test_jitter_is_one_radius(path, repeats):
    radii = np.random.default_rng(1).normal(1.5, 0.03, 60 * repeats)
    assert_same(read(write_at(path, joined(*[head()] * repeats), radii)))


@pytest.mark.parametrize("rig", RIGS)
def test_shells_that_complete_each_other_are_one_set(path, rig):
    got = read(write_at(path, DENSE, RIGS[rig]))
    assert_same(got, DENSE)
    assert not noted(got, "brought")
    np.testing.assert_allclose(read_directions(path), DENSE.directions, atol=1e-12)


@pytest.mark.parametrize("rig", RIGS)
@pytest.mark.parametrize("form", ["responses", "conjugated spectra"])
def test_the_loss_and_the_time_of_flight_are_taken_out(path, rig, form):
    radii = RIGS[rig]
    stored = changed(1 / radii, (radii - radii.min()) / 343)
    changes = {} if form == "responses" else as_spectra(stored.spectra.conj(), DENSE.frequencies_hz)
    got = read(write_at(path, stored, radii, **changes))
    metres = got.distance_metres
    assert noted(got, f"brought to {metres:.3g} m in level")
    truth = replace(DENSE, spectra=DENSE.spectra / metres)
    assert error_db(got, truth, 18e3, (metres - radii.min()) / 343) < -30


@pytest.mark.parametrize(("gain", "seconds"), [(0.5, 0), (1, 0.4e-3), (1.7 / 2, 0), (2, 1.5e-3)])
def test_a_step_that_is_not_the_distances_is_measured(path, gain, seconds):
    ring = RIGS["dome"] == 2
    stored = changed(np.where(ring, gain, 1), ring * seconds)
    assert error_db(read(write_at(path, stored, RIGS["dome"])), DENSE, 4e3) < -15


def test_a_time_of_flight_in_data_delay(path):
    delays = np.outer(RIGS["dome"], [1, 1]) / 343 * 48000
    got = read(write_at(path, DENSE, RIGS["dome"], Data_Delay=("MR", delays)))
    assert error_db(got, DENSE, 18e3, 1.7 / 343) < -50


def test_a_few_repeats_farther_out_do_not_displace_the_set(path):
    stored = joined(head(), head(size=0.9).select(np.arange(4)))
    assert_same(read(write_at(path, stored, np.repeat([1.5, 2], [60, 4])), "60 of 64"))


def test_where_shells_overlap_the_larger_is_used(path):
    other = replace(DENSE, spectra=DENSE.spectra * 1.01).select(Z > 0.3)
    stored = joined(DENSE.select(Z < 0.4), other)
    got = read(write_at(path, stored, np.repeat([2, 1.7], [(Z < 0.4).sum(), (Z > 0.3).sum()])))
    assert_same(got, changed(np.where(Z < 0.4, 1, 1.01), 0 * Z))


def test_the_option_takes_one_shell_alone(path):
    got = read(write_at(path, DENSE, RIGS["dome"]), radius=1.7)
    assert (RIGS["dome"][nearest(DENSE.directions, got.directions)[0]] == 1.7).all()


@pytest.mark.parametrize("radius", [0, -1, np.nan, np.inf])
def test_an_impossible_radius_option(path, radius):
    with pytest.raises(InputError, match="--radius"):
        read_sofa(path, radius=radius)
