"""Faults of single rows and single ears, and files with more receivers than ears."""

from dataclasses import replace

import netCDF4
import numpy as np
import pytest

from hrtf_trainer.acoustics.directions import even_directions, from_azimuth_elevation, nearest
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
EARS = ("left", "right")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "head.sofa"


def scaled(truth, where, db):
    spectra = truth.spectra.copy()
    spectra[where] *= 10 ** (db / 20)
    return replace(truth, spectra=spectra)


@pytest.mark.parametrize(("count", "db"), [(200, 40), (200, 12), (200, -12), (20, 25), (20, -25)])
@pytest.mark.parametrize(("ears", "named"), [(0, "left ear"), (1, "right ear"), ([0, 1], "both")])
def test_a_row_with_a_wrong_level_is_dropped_and_counted(path, count, db, ears, named):
    write(path, scaled(head(count), (7, ears), db))
    got = read(path, f"1 of {count} measurements that were dropped")
    assert_same(got, head(count).select(np.arange(count) != 7))
    with pytest.warns(match=f"{named}.* dB {'louder' if db > 0 else 'quieter'}"):
        read_sofa(path)


@pytest.mark.parametrize("db", [12, -30])
def test_all_the_rows_of_a_faulty_loudspeaker_are_dropped(path, db):
    rings = demo_head(
        from_azimuth_elevation(*np.meshgrid(range(0, 360, 10), range(-75, 76, 30))).reshape(-1, 3)
    )
    faulty = rings.directions[:, 2] > 0.9
    assert_same(read(write(path, scaled(rings, faulty, db)), "36 of 216"), rings.select(~faulty))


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


def test_an_ear_that_is_upside_down(path):
    directions = even_directions(300)
    spectra = demo_head(directions).spectra
    spectra[:, 1] = demo_head(directions * [-1, 1, -1]).spectra[:, 1]
    read(write(path, replace(head(300), spectra=spectra)), "one ear does not follow")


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
