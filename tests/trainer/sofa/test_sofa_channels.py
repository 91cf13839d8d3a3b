"""Faults of single rows and single ears, and files with more receivers than ears."""

from dataclasses import replace

import netCDF4
import numpy as np
import pytest

from hrtf_trainer.acoustics.directions import from_azimuth_elevation, nearest, to_azimuth_elevation
from hrtf_trainer.errors import InputError
from hrtf_trainer.measurements.demo_head import demo_head
from hrtf_trainer.sofa import read_directions, read_sofa
from support.sofa_files import (
    CARTESIAN,
    as_spectra,
    assert_same,
    error_db,
    head,
    noted,
    read,
    refusal,
    write,
)

DENSE = head(200)
GRID = from_azimuth_elevation(*np.meshgrid(range(0, 360, 10), range(-60, 61, 20)))
RINGS = demo_head(GRID.reshape(-1, 3))
EARS = ("left", "right")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "head.sofa"


def scaled(truth, where, db):
    spectra = truth.spectra.copy()
    spectra[where] *= 10 ** (db / 20)
    return replace(truth, spectra=spectra)


@pytest.mark.parametrize(("count", "db"), [(200, 40), (200, 7), (200, -7), (20, 25), (20, -25)])
@pytest.mark.parametrize(("ears", "named"), [(0, "left ear"), (1, "right ear"), ([0, 1], "both")])
def test_a_row_with_a_wrong_level_is_dropped_and_counted(path, count, db, ears, named):
    write(path, scaled(head(count), (7, ears), db))
    got = read(path, f"1 of {count} measurements that were dropped")
    assert_same(got, head(count).select(np.arange(count) != 7))
    with pytest.warns(match=f"{named}.* dB {'louder' if db > 0 else 'quieter'}"):
        read_sofa(path)


@pytest.mark.parametrize("db", [6, -6, 12, -30])
@pytest.mark.parametrize("ring", [2, 6])
def test_all_the_rows_of_a_faulty_loudspeaker_are_dropped(path, db, ring):
    faulty = np.arange(252) // 36 == ring
    assert_same(read(write(path, scaled(RINGS, faulty, db)), "36 of 252"), RINGS.select(~faulty))


def test_the_bodys_shadow_is_no_fault(path):
    read(write(path, scaled(RINGS, np.s_[:36], -4.5)))


def test_a_loud_row_among_separate_frequencies(path):
    bins = [5, 16, 27]
    stored = as_spectra(scaled(DENSE, 7, 40).spectra[..., bins], DENSE.frequencies_hz[bins])
    assert len(read(write(path, DENSE, **stored), "1 of 200").directions) == 199


@pytest.mark.parametrize("ear", [0, 1])
@pytest.mark.parametrize("db", [6, 25, 80])
def test_a_quiet_ear_is_named_and_can_be_raised(path, ear, db):
    write(path, scaled(DENSE, np.s_[:, ear], -db))
    read(path, f"its {EARS[ear]} ear {db} dB quieter")
    got = read(path, balance_ears=True)
    assert noted(got, f"{EARS[ear]} ear was raised")
    assert error_db(got, DENSE) < -30


def test_a_little_imbalance_and_one_sided_sets_are_no_alarm(path):
    read(write(path, scaled(DENSE, np.s_[:, 0], 2)))
    write(path, DENSE.select(DENSE.directions[:, 1] > 0.4))
    read(path, "covers little")
    assert "one side only" in refusal(path, balance_ears=True)


def orders():
    rows, rng = np.arange(200), np.random.default_rng(0)
    partly = rows.copy()
    partly[::4] = rng.permutation(rows[::4])
    x, y, z = DENSE.directions.T
    return {
        "shuffled": rng.permutation(rows),
        "partly shuffled": partly,
        "sorted otherwise": np.argsort(x),
        "a quarter turn on": nearest(DENSE.directions, np.c_[-y, x, z])[0],
        "mirrored": nearest(DENSE.directions, np.c_[x, -y, z])[0],
    }


@pytest.mark.parametrize("ear", [0, 1])
@pytest.mark.parametrize("order", orders())
def test_an_ear_whose_rows_are_out_of_order(path, ear, order):
    spectra = DENSE.spectra.copy()
    spectra[:, ear] = spectra[orders()[order], ear]
    with pytest.warns(UserWarning, match="head.sofa") as caught:
        read_sofa(write(path, replace(DENSE, spectra=spectra)))
    assert f"a {EARS[ear]} ear that does not follow the directions" in str(caught[-1].message)


def with_ear_from(truth, ear, directions):
    spectra = truth.spectra.copy()
    spectra[:, ear] = demo_head(directions).spectra[:, ear]
    return replace(truth, spectra=spectra)


def turned(directions, degrees):
    azimuths, elevations = to_azimuth_elevation(directions)
    return from_azimuth_elevation(azimuths + degrees, elevations)


@pytest.mark.parametrize("ear", [0, 1])
@pytest.mark.parametrize(
    ("signs", "phrase"), [((1, 1, -1), "one upside down, so"), ((-1, 1, -1), "down and flipped")]
)
def test_an_ear_that_is_flipped(path, ear, signs, phrase):
    read(write(path, with_ear_from(DENSE, ear, DENSE.directions * signs)), phrase)


@pytest.mark.parametrize("ear", [0, 1])
@pytest.mark.parametrize("degrees", [40, -40])
def test_an_ear_that_is_turned(path, ear, degrees):
    stored = with_ear_from(head(600), ear, turned(head(600).directions, degrees))
    read(write(path, stored), f"° to the {'right' if degrees > 0 else 'left'}, so either one ear")


@pytest.mark.parametrize("degrees", [8, -8])
def test_a_listener_who_sat_a_little_turned_is_no_alarm(path, degrees):
    read(write(path, replace(head(600), directions=turned(head(600).directions, degrees))))


@pytest.mark.parametrize("ear", [0, 1])
@pytest.mark.parametrize("shift", [1, -2])
def test_an_ear_that_is_out_of_step_in_the_files_own_order(path, ear, shift):
    arcs = demo_head(GRID.swapaxes(0, 1).reshape(-1, 3))
    stored = with_ear_from(arcs, ear, np.roll(arcs.directions, shift, axis=0))
    read(write(path, stored), f"are {abs(shift)} row")


def test_an_ear_whose_elevations_are_shuffled(path):
    """Each source keeps its angle from the ears' axis, and so its level and its delay."""
    y = head(300).directions[:, 1]
    around = np.sqrt(1 - y**2) * np.exp(2j * np.pi * np.random.default_rng(0).random(300))
    stored = with_ear_from(head(300), 1, np.c_[around.real, y, around.imag])
    read(write(path, stored), "not each other's mirror image")


@pytest.mark.parametrize("ear", [0, 1])
@pytest.mark.parametrize(("gain", "phrase"), [(1, "channels: "), (-0.9, "gain and phase apart")])
def test_one_ear_stored_twice(path, ear, gain, phrase):
    write(path, replace(head(), spectra=head().spectra[:, [ear, ear]] * [[1], [gain]]))
    read(path, "identical channels")
    read(path, phrase)


@pytest.fixture
def hearing_aid(path):
    """The ears are receivers 5 and 2, each with its own Data.Delay."""
    responses = head(size=0.8).impulse_responses()[:, [0, 1, 0, 1, 0, 1]]
    responses[:, [4, 1]] = head().impulse_responses()
    places = np.outer([1, -1] * 3, [0, 0.08, 0])
    write(
        path,
        Data_IR=("MRN", responses),
        Data_Delay=("IR", [[9, 0, 9, 9, 0, 9]]),
        ReceiverPosition=("RC", places, CARTESIAN),
    )
    with netCDF4.Dataset(path, "a") as file:
        file.createDimension("S", 8)
        names = np.array([b"front", b"canal", b"", b"rear", b"\x1b[2J", b"rear"], "S8")
        file.createVariable("ReceiverDescriptions", "S1", ("R", "S"))[:] = names.view("S1").reshape(
            6, 8
        )
    return path


def test_more_receivers_are_listed_and_two_can_be_chosen(hearing_aid):
    message = refusal(hearing_aid)
    assert "6 receivers (1 'front' at [0 0.08 0], 2 'canal' at [0 -0.08 0], 3 at" in message
    assert "--receivers" in message
    assert "\x1b" not in message
    assert_same(read(hearing_aid, receivers=(5, 2)))
    assert_same(read(hearing_aid, receivers=[2, 5], swap_ears=True))
    assert "no number 7" in refusal(hearing_aid, receivers=(1, 7))
    assert len(read_directions(hearing_aid)) == 60


@pytest.mark.parametrize("receivers", [(0, 1), (2, 2), (1,), (1, 2, 3), (1.5, 2), "12", 1])
def test_an_impossible_choice_of_receivers(path, receivers):
    with pytest.raises(InputError, match="counted from 1"):
        read_sofa(path, receivers=receivers)
