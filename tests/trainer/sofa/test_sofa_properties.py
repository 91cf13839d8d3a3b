"""A set means the same however it is stored."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from hrtf_trainer.acoustics.directions import mirrored
from support.sofa_files import CARTESIAN, angles, as_spectra, error_db, head, read, write

SEEDED = settings(max_examples=40, derandomize=True, database=None, deadline=None)
HEADS = st.builds(
    lambda count, rate, odd: head(count, sample_rate=rate, taps=2 * (rate // 700) + odd),
    st.sampled_from([20, 45]),
    st.sampled_from([16000, 44100, 96000]),
    st.integers(0, 1),
)
RANDOM = st.integers(0, 2**16).map(np.random.default_rng)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "head.sofa"


@st.composite
def spelled(draw, points):
    """`points` [M, 3] in some coordinates, units and spelling."""
    length, scale = draw(st.sampled_from([("metre", 1), ("Meter", 1), ("m", 1), ("cm", 100)]))
    if draw(st.booleans()):
        return "MC", points * scale, {"Type": "cartesian", "Units": length}
    values = angles(points, np.linalg.norm(points, axis=-1) * scale)
    values[:, 0] -= 360 * (values[:, 0] > draw(st.sampled_from([0, 180, 360])))
    values[:, 1] += 360 * (values[:, 1] < draw(st.sampled_from([-90, 0])))
    angle, per_degree = draw(st.sampled_from([("degree", 1), ("DEGREES", 1), ("rad", np.pi / 180)]))
    values[:, :2] *= per_degree
    units = draw(st.sampled_from([", ", ",", " "])).join([angle, angle, length])
    return "MC", values, {"Type": "spherical", "Units": units}


@SEEDED
@given(truth=HEADS, rng=RANDOM, data=st.data())
def test_geometry_in_any_order_frame_and_spelling(path, truth, rng, data):
    clean = read(write(path, truth))
    count = len(truth.directions)
    repeats = rng.integers(count, size=data.draw(st.integers(0, 5)))
    stored = truth.select(rng.permutation(np.r_[:count, repeats]))
    rows = len(stored.directions)
    poses = data.draw(st.sampled_from([1, rows]))
    turns = Rotation.from_quat(rng.normal(size=(poses, 4)))
    origins = rng.uniform(-3, 3, (poses, 3)) * data.draw(st.booleans())
    radii = data.draw(st.floats(0.3, 3)) * rng.uniform(0.98, 1.02, (rows, 1))
    axes = "IC" if poses == 1 else "MC"
    write(
        path,
        stored,
        dtype=data.draw(st.sampled_from(["f4", "f8"])),
        SourcePosition=data.draw(spelled(turns.apply(stored.directions * radii) + origins)),
        ListenerPosition=(axes, origins, CARTESIAN),
        ListenerView=(axes, turns.apply([1, 0, 0]), CARTESIAN),
        ListenerUp=(axes, turns.apply([0, 0, 1])),
    )
    got = read(path)
    # Row for row, so that a fit and a hold-out are the same too.
    np.testing.assert_allclose(got.directions, clean.directions, atol=1e-5)
    np.testing.assert_allclose(got.spectra, clean.spectra, atol=1e-5)


@SEEDED
@given(
    truth=HEADS,
    rng=RANDOM,
    form=st.sampled_from(["responses", "delays", "spectra", "conjugated"]),
    level=st.sampled_from([1e-4, 1, 3e4]),
    share=st.floats(-0.4, 0.4),
    swap=st.booleans(),
    mirror=st.booleans(),
)
def test_responses_in_any_form(path, truth, rng, form, level, share, swap, mirror):
    truth = replace(truth, spectra=truth.spectra * level)
    shift = round(share * truth.taps)
    responses = truth.impulse_responses()[:, :: -1 if swap else 1]
    if form == "delays":
        leads = rng.integers(0, 9, responses.shape[:2])
        padded = np.zeros((*leads.shape, truth.taps + 8))
        np.put_along_axis(padded, leads[..., None] + np.arange(truth.taps), responses, -1)
        changes = {"Data_IR": ("MRN", padded), "Data_Delay": ("MR", shift - leads)}
    elif form == "responses":
        shift = min(shift, 0)
        changes = {"Data_IR": ("MRN", np.roll(responses, shift, -1))}
    else:
        spectra = np.fft.rfft(np.roll(responses, shift, -1))
        changes = as_spectra(spectra if form == "spectra" else spectra.conj(), truth.frequencies_hz)
    stored = replace(truth, directions=mirrored(truth.directions)) if mirror else truth
    got = read(write(path, stored, **changes), swap_ears=swap, mirror_azimuth=mirror)
    assert error_db(got, truth, delay_seconds=shift / truth.sample_rate) < -60


@SEEDED
@given(
    truth=HEADS,
    rng=RANDOM,
    convention=st.sampled_from(["GeneralFIR-E", "GeneralFIRE", "FreeFieldHRIR", "GeneralTF-E"]),
    by_emitter=st.booleans(),
    receivers=st.integers(2, 6),
    outer_share=st.sampled_from([0, 0.1, 0.5]),
    fault_db=st.sampled_from([0, -40, 30]),
    quiet_db=st.sampled_from([0, 10, 30]),
)
def test_any_layout_with_faults_that_can_be_mended(
    path, truth, rng, convention, by_emitter, receivers, outer_share, fault_db, quiet_db
):
    count = len(truth.directions)
    ears, faulty = rng.permutation(receivers)[:2], rng.integers(count)
    responses = rng.normal(size=(count, receivers, truth.taps))
    responses[:, ears] = truth.impulse_responses()
    responses[:, rng.choice(ears)] *= 10 ** (-quiet_db / 20)
    responses[faulty, rng.choice(ears)] *= 10 ** (fault_db / 20)
    points = truth.directions * np.where(rng.random((count, 1)) < outer_share, 1.8, 1.5)
    source = rng.uniform(-1, 1, (1, 3))
    # One measurement of many emitters, or many measurements of one that moves.
    values = responses.transpose(1, 2, 0)[None] if by_emitter else responses[..., None]
    emitters = (points - source)[..., None] if by_emitter else (points - source).T[None]
    changes = {"convention": convention, "Data_IR": ("MRNE", values), "Data_Delay": None}
    if "TF" in convention:
        changes = as_spectra(np.fft.rfft(values, axis=2), truth.frequencies_hz, convention, "MRNE")
    write(
        path,
        truth,
        ReceiverPosition=None,
        SourcePosition=("IC", source, CARTESIAN),
        EmitterPosition=("ECM", emitters, CARTESIAN),
        **changes,
    )
    doubts = [f"1 of {count} measurements"] * bool(fault_db)
    got = read(path, *doubts, receivers=ears + 1, balance_ears=bool(quiet_db))
    kept = truth.select((np.arange(count) != faulty) | (fault_db == 0))
    assert error_db(got, kept) < (-15 if quiet_db else -100)
