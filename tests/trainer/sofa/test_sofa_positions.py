"""Where sources are: coordinates, the listener and repeats."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from hrtf_trainer.acoustics.coverage import coverage, in_hole
from hrtf_trainer.acoustics.directions import even_directions, from_azimuth_elevation
from hrtf_trainer.measurements.demo_head import demo_head
from hrtf_trainer.sofa import read_directions
from support.sofa_files import (
    CARTESIAN,
    SPHERICAL,
    angles,
    assert_same,
    head,
    joined,
    noted,
    read,
    refusal,
    write,
)

POINTS, ANGLES = 1.5 * head().directions, angles(head().directions)
RADIANS = ANGLES * [np.pi / 180, np.pi / 180, 1]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "head.sofa"


@pytest.mark.parametrize(
    ("values", "kind", "units"),
    [
        (POINTS, "cartesian", "metre"),
        (POINTS, "Cartesian", "Meters, meters,meters"),
        (POINTS * 1000, "cartesian", "mm"),
        (POINTS, "", "meter"),
        (ANGLES, "", ""),
        (ANGLES, " Spherical", "Degrees,degrees  METER"),
        (np.where(ANGLES > 180, ANGLES - 360, ANGLES), "spherical", "degree"),
        (ANGLES % 360, "spherical", "degree, degree, meter"),
        (RADIANS, "spherical", "radian, radian, metre"),
        (RADIANS * [1, 1, 100], "spherical", "rad rad cm"),
    ],
)
def test_any_coordinates_give_the_same_head(path, values, kind, units):
    got = read(write(path, SourcePosition=("MC", values, {"Type": kind, "Units": units})))
    assert_same(got)
    assert got.distance_metres == 1.5


def test_elevation_270_is_straight_down(path):
    truth = demo_head(np.vstack([head().directions, [0, 0, -1]]))
    positions = np.vstack([ANGLES, [0, 270, 1.5]])
    assert_same(read(write(path, truth, SourcePosition=("MC", positions, SPHERICAL))), truth)


@pytest.mark.parametrize(
    ("values", "units", "phrase"),
    [(RADIANS, "degree, degree, metre", "read as radians"), (ANGLES, "rad, rad, m", "as degrees")],
)
def test_angles_that_contradict_their_units_are_mended_aloud(path, values, units, phrase):
    write(path, SourcePosition=("MC", values, {"Type": "spherical", "Units": units}))
    assert_same(read(path, phrase))


@pytest.mark.parametrize(
    ("values", "attributes", "phrase"),
    [
        (POINTS, SPHERICAL, "set its Type to 'cartesian'"),
        (ANGLES, CARTESIAN, "set its Type to 'spherical'"),
        (POINTS, {"Type": "cartesian", "Units": "feet"}, "unknown unit 'feet'"),
        (POINTS, {"Type": "cylindrical"}, "'cylindrical'"),
        (ANGLES * [1, 1, 0], SPHERICAL, "60 with the source at radius 0"),
        (ANGLES * np.nan, SPHERICAL, "60 with no position"),
        (np.tile([90, 0, 1], (60, 1)), SPHERICAL, "only 1 distinct direction"),
    ],
)
def test_positions_that_cannot_be_trusted_are_refused(path, values, attributes, phrase):
    assert phrase in refusal(write(path, SourcePosition=("MC", values, attributes)))


def test_colatitudes_do_not_pass_in_silence(path):
    write(path, SourcePosition=("MC", ANGLES * [1, -1, 1] + [0, 90, 0], SPHERICAL))
    read(path, "colatitudes", "do not follow its directions", "covers little")


def test_a_moved_and_turned_listener(path):
    turn, origin = Rotation.from_euler("zyx", [70, 25, -40], degrees=True), [2.0, -1.0, 1.7]
    write(
        path,
        SourcePosition=("MC", turn.apply(POINTS) + origin, CARTESIAN),
        ListenerPosition=("IC", [origin], CARTESIAN),
        ListenerView=("IC", turn.apply([[3, 0, 0]]), CARTESIAN),
        ListenerUp=("IC", turn.apply([[0, 0, 1]])),
    )
    got = read(path)
    assert_same(got)
    assert got.distance_metres == 1.5
    assert noted(got, "relative to the moved or turned listener")


@pytest.mark.parametrize("up", [[0, 0, 1], [0, 90, 1]])
def test_a_turntable_under_an_arc_of_loudspeakers(path, up):
    write(
        path,
        SourcePosition=("MC", ANGLES * [0, 1, 1], SPHERICAL),
        ListenerView=("MC", ANGLES * [-1, 0, 1], SPHERICAL),
        ListenerUp=("IC", [up]),
    )
    assert_same(read(path))


def test_a_turntable_before_one_loudspeaker(path):
    azimuths = np.arange(0, 360, 10.0)
    ring = demo_head(from_azimuth_elevation(azimuths, 0))
    write(
        path,
        ring,
        SourcePosition=("IC", [[0, 0, 3]], SPHERICAL),
        ListenerView=("MC", from_azimuth_elevation(-azimuths, 0), CARTESIAN),
    )
    assert_same(read(path, "elevation 0° only"), ring)


def test_the_default_view_under_a_spherical_type_is_not_a_turn_of_one_degree(path):
    assert_same(read(write(path, ListenerView=("IC", [[1, 0, 0]], SPHERICAL))))


@pytest.mark.parametrize("name", ["ListenerPosition", "ListenerView", "ListenerUp"])
@pytest.mark.parametrize("entry", [None, ("IC", [[np.nan] * 3], CARTESIAN)])
def test_an_unknown_listener_gets_the_default_and_a_warning(path, name, entry):
    assert_same(read(write(path, **{name: entry}), f"no usable {name}"))


def test_a_listener_height_that_the_sources_do_not_share(path):
    write(path, ListenerPosition=("IC", [[0, 0, 1.2]], CARTESIAN))
    assert_same(read(path, "Check ListenerPosition"))


def test_up_along_the_view_is_refused(path):
    assert "parallel" in refusal(write(path, ListenerUp=("IC", [[1, 0, 0]])))


def test_a_pole_under_many_azimuths_and_a_closed_ring_are_merged(path):
    extra = np.array([[0, 90, 1.5], [120, 90, 1.5], [240, 90, 1.5], [0, 0, 1.5], [360, 0, 1.5]])
    repeats = demo_head(from_azimuth_elevation(*extra.T[:2]))
    repeats.spectra[:3] *= np.array([0.98, 0.99, 1.03])[:, None, None]
    positions = np.vstack([ANGLES, extra])
    got = read(write(path, joined(head(), repeats), SourcePosition=("MC", positions, SPHERICAL)))
    assert_same(got, joined(head(), demo_head([[0, 0, 1], [1, 0, 0]])))
    assert noted(got, "65 measurements give 62 directions")


def test_repeats_that_disagree_are_not_averaged_into_a_comb(path):
    late = replace(head(), spectra=np.fft.rfft(np.roll(head().impulse_responses(), 3, -1)) / 2)
    assert_same(read(write(path, joined(late, head())), "differing responses"))


def test_directions_alone_keep_the_order_and_the_repeats(path):
    twice = joined(head(), head().select(np.array([7, 3])))
    np.testing.assert_allclose(read_directions(write(path, twice)), twice.directions, atol=1e-12)


def test_coverage_measures_a_missing_cap():
    full = even_directions(2000)
    assert coverage(full).hole_share == 0
    capless = full[full[:, 2] > np.sin(np.radians(-45))]
    covered = coverage(capless)
    assert covered.largest_gap_degrees == pytest.approx(45, abs=1)
    # The hole starts 15° beyond the last ring.
    assert covered.hole_share == pytest.approx((1 - np.sin(np.radians(60))) / 2, abs=0.01)
    assert in_hole(capless, from_azimuth_elevation(0, [-80, -50, 30])).tolist() == [1, 0, 0]
