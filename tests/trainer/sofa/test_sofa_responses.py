"""What responses mean: conventions, delays, phase signs, bad rows and the checks of physics."""

import hashlib
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sofar
from scipy import signal

from hrtf_trainer.acoustics.directions import from_azimuth_elevation, mirrored, nearest
from hrtf_trainer.acoustics.rigid_sphere import sphere_path
from hrtf_trainer.errors import InputError
from hrtf_trainer.measurements.demo_head import demo_head
from hrtf_trainer.sofa.conventions import CONVENTIONS
from support.sofa_files import (
    CARTESIAN,
    SPHERICAL,
    angles,
    as_spectra,
    assert_same,
    error_db,
    file_spectra,
    head,
    noted,
    read,
    refusal,
    write,
)

RATE, HZ = 48000, head().frequencies_hz
SPECTRA, RESPONSES = head().spectra, head().impulse_responses()
# Samples after the centre of the head, per ear.
ARRIVALS = sphere_path(head().directions[:, 1:2] * [1, -1]) * 0.0875 / 343 * RATE
SHIPPED = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(Path(sofar.__file__).parent.rglob("*.json"))
    if re.fullmatch(r"[\w-]+_\d\.\d", path.stem)
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "head.sofa"


def later(samples, spectra=SPECTRA):
    return spectra * np.exp(-2j * np.pi * HZ * np.asarray(samples)[..., None] / RATE)


def with_responses(path, responses, **changes):
    return write(path, Data_IR=("MRN", responses), **changes)


def sections():
    """Two filter sections per ear, duller on the far side, and their exact spectra."""
    poles = 0.4 - 0.35 * head().directions[:, 1:2] * [1, -1]
    shadow = np.stack(np.broadcast_arrays(2 - 2 * poles, 0, 0, 2, -2 * poles, 0), axis=-1)
    notch = np.broadcast_to(np.concatenate(signal.iirnotch(8000, 2, RATE)), shadow.shape)
    coefficients = np.concatenate([shadow, notch], axis=-1)
    powers = np.exp(-2j * np.pi * np.outer(range(3), HZ / RATE))
    b1, a1, b2, a2 = (part @ powers for part in np.split(coefficients, 4, axis=-1))
    return coefficients, b1 * b2 / (a1 * a2)


def test_the_reader_agrees_with_every_version_that_sofar_defines():
    seen = set()
    for rules in SHIPPED.values():
        if (name := rules["GLOBAL:SOFAConventions"]["default"]) not in CONVENTIONS:
            continue
        seen.add(name)
        assert rules[CONVENTIONS[name]]["dimensions"].upper() in ("MRN", "MRNE", "MREN")
        defaults = {
            "ListenerPosition": [0, 0, 0],
            "ListenerView": [1, 0, 0],
            "ListenerUp": [0, 0, 1],
        }
        for variable in defaults.keys() & rules.keys():
            assert rules[variable]["default"] == defaults[variable]
        assert rules["SourcePosition:Type"]["default"] == "spherical"
        assert rules.get("N:Units", {"default": "hertz"})["default"] == "hertz"
        if "Data.Delay" in rules:
            assert "Data.Delay:Units" not in rules
            assert rules["Data.SamplingRate:Units"]["default"] == "hertz"
    assert seen == set(CONVENTIONS)


def test_other_conventions_are_refused_by_name(path):
    others = {name.rpartition("_")[0] for name in SHIPPED} - set(CONVENTIONS)
    assert {"SimpleHeadphoneIR", "MultiSpeakerBRIR"} <= others
    for name in others:
        message = refusal(write(path, head(3), convention=name))
        assert f"'{name}'" in message
        assert all(accepted in message for accepted in CONVENTIONS)


@pytest.mark.filterwarnings("ignore::UserWarning:sofar")
@pytest.mark.parametrize("convention", [name for name in CONVENTIONS if "SOS" not in name])
def test_each_convention_as_sofar_writes_it(path, convention):
    sofa = sofar.Sofa(convention, verify=False)
    sofa.SourcePosition = angles(head().directions)
    if CONVENTIONS[convention] == "Data.IR":
        sofa.Data_IR, sofa.Data_SamplingRate, sofa.Data_Delay = RESPONSES, RATE, [[0, 0]]
        if convention == "GeneralFIRE":
            sofa.Data_IR = RESPONSES[:, :, None]
    else:
        sofa.Data_Real, sofa.Data_Imag, sofa.N = SPECTRA.real, SPECTRA.imag, HZ
    sofa.ReceiverPosition = [[0, 0.09, 0], [0, -0.09, 0]]
    sofa.verify(mode="read")
    sofar.io._write_sofa(path, sofa, verify=False)  # the public writer refuses old conventions
    assert_same(read(path))


def test_emitters_are_directions(path):
    write(
        path,
        convention="FreeFieldHRIR",
        SourcePosition=("IC", [[0, 0, 0]], SPHERICAL),
        EmitterPosition=("ECI", angles(head().directions)[..., None], SPHERICAL),
        Data_IR=("MRNE", RESPONSES.transpose(1, 2, 0)[None]),
        Data_Delay=("IRI", [[[0], [0]]]),
    )
    assert_same(read(path))


@pytest.mark.parametrize("convention", [name for name in CONVENTIONS if "SOS" in name])
def test_filter_sections_with_their_delays(path, convention):
    coefficients, spectra = sections()
    coefficients[0, 0, 4] = -3  # a pole outside the unit circle
    stored = {
        "Data_IR": None,
        "Data_SOS": ("MRN", coefficients),
        "Data_Delay": ("MR", ARRIVALS + 20),
    }
    got = read(write(path, convention=convention, **stored), "1 of 60")
    truth = replace(head(), spectra=later(ARRIVALS + 20, spectra)).select(np.arange(1, 60))
    assert error_db(got, truth, 20e3) < -60


@pytest.mark.parametrize(
    "changes",
    [
        {"dtype": "f4"},
        {"texts": {"SOFAConventionsVersion": "0.3", "RoomType": "Reverberant"}},
        {"convention": "SimpleFreeFieldHRTF"},
        {"ReceiverPosition": ("RC", [[0, -0.75, 0], [0, 0.75, 0]], CARTESIAN)},
        {"ReceiverPosition": None, "Data_Delay": None},
        {"Data_IR": ("NRM", RESPONSES.T)},
        {"Data_IR": ("abc", RESPONSES)},
        {"Data_SamplingRate": ("M", [48] * 60, {"Units": "kHz"})},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_what_does_not_matter(path, changes):
    assert_same(read(write(path, **changes)))


@pytest.mark.parametrize(
    ("rate", "taps", "level"), [(16000, 47, 1e-4), (44100, 121, 3e4), (192000, 513, 1)]
)
def test_any_rate_length_and_level(path, rate, taps, level):
    truth = head(sample_rate=rate, taps=taps)
    truth = replace(truth, spectra=truth.spectra * level)
    assert_same(read(write(path, truth)), truth)
    assert_same(read(write(path, **as_spectra(truth.spectra, truth.frequencies_hz))), truth)


@pytest.mark.parametrize("common", [20, 128, 5000])
def test_whole_delays_are_applied_and_the_common_part_is_recorded(path, common):
    whole = np.rint(ARRIVALS)
    aligned = np.fft.irfft(later(-whole))
    got = read(with_responses(path, aligned, Data_Delay=("MR", whole + common)))
    assert got.taps <= 128 + np.ptp(whole) + 2
    assert got.removed_delay_seconds * RATE == pytest.approx(common + whole.min(), abs=13)
    # Between the file's bins too, where anything that wrapped around would show.
    fine = np.fft.rfftfreq(512, 1 / RATE)
    shifts = np.exp(-2j * np.pi * fine * (whole + common)[..., None] / RATE)
    rows, _ = nearest(got.directions, head().directions)
    wanted = np.fft.rfft(aligned, 512) * shifts
    np.testing.assert_allclose(file_spectra(got, fine)[rows], wanted, atol=1e-3)


@pytest.mark.parametrize(("per_sample", "units"), [(1, {}), (1 / RATE, {"Units": "second"})])
def test_fractional_delays(path, per_sample, units):
    delays = ("MR", (ARRIVALS + 30) * per_sample, units)
    got = read(with_responses(path, np.fft.irfft(later(-ARRIVALS)), Data_Delay=delays))
    assert error_db(got, head(), 20e3, delay_seconds=30 / RATE) < -60


def test_one_delay_per_ear(path):
    got = read(write(path, Data_Delay=("IR", [[3, 5]])))
    assert error_db(got, replace(head(), spectra=later([3, 5]))) < -70


def test_responses_that_wrap_around_are_made_causal(path):
    got = read(with_responses(path, np.roll(RESPONSES, -36, axis=-1)))
    assert noted(got, "not causal")
    assert error_db(got, head(), delay_seconds=-36 / RATE) < -100
    assert np.abs(got.impulse_responses()).argmax(-1).max() < 100


@pytest.mark.parametrize("opposite", [False, True])
@pytest.mark.parametrize("missing", [0, 1])
@pytest.mark.parametrize("shift", [-36, 60])
def test_the_phase_sign_of_spectra_is_found(path, opposite, missing, shift):
    spectra = later(shift)[..., missing:]
    got = read(write(path, **as_spectra(spectra.conj() if opposite else spectra, HZ[missing:])))
    assert noted(got, "opposite phase sign") == opposite
    assert error_db(got, head(), bottom_hz=1, delay_seconds=shift / RATE) < -100
    np.testing.assert_allclose(got.spectra[..., 0], 1, atol=0.25)
    responses = got.impulse_responses()
    assert (responses[..., :8] ** 2).sum() + (responses[..., -8:] ** 2).sum() < 1e-3 * (
        responses**2
    ).sum()


@pytest.mark.parametrize("opposite", [False, True])
@pytest.mark.parametrize("bins", [[3], [5, 11, 16, 22, 27, 33, 38]])
def test_separate_frequencies(path, opposite, bins):
    spectra = SPECTRA[..., bins]
    got = read(write(path, **as_spectra(spectra.conj() if opposite else spectra, HZ[bins])))
    assert (got.sample_rate, got.taps) == (None, None)
    np.testing.assert_array_equal(got.frequencies_hz, HZ[bins])
    np.testing.assert_allclose(got.spectra[nearest(got.directions, head().directions)[0]], spectra)
    with pytest.raises(InputError, match="no impulse responses"):
        got.impulse_responses()


def test_a_simulation_that_stops_short_of_a_usual_rate(path):
    got = read(write(path, **as_spectra(SPECTRA[..., 1:41], HZ[1:41])))
    assert (got.sample_rate, got.taps) == (30000, 80)
    assert noted(got, "30000 Hz; --sample-rate")
    assert error_db(got, head(), HZ[39], bottom_hz=1) < -100


def test_bad_measurements_are_dropped_and_counted(path):
    responses = np.ma.array(RESPONSES.copy())
    responses[0, 0, 5], responses[1, 1, 9], responses[2, 1] = np.nan, np.inf, 0
    responses[3, 0, 7], responses[4] = np.ma.masked, 1e-9
    got = read(with_responses(path, responses), "5 of 60 measurements that were dropped")
    assert_same(got, head().select(np.arange(5, 60)))
    responses[7:] = np.nan
    assert "only 2 usable of 60" in refusal(with_responses(path, responses))


@pytest.mark.parametrize(
    ("changes", "phrase"),
    [
        ({"Data_IR": None}, "lacks the variable Data.IR"),
        ({"SourcePosition": None}, "lacks the variable SourcePosition"),
        ({"SourcePosition": ("XC", np.ones((7, 3)))}, "SourcePosition of size 7 × 3"),
        ({"Data_IR": ("MN", RESPONSES[:, 0])}, "2 axes"),
        ({"Data_IR": ("MRN", RESPONSES[..., :4])}, "4 taps"),
        ({"Data_IR": ("MRN", RESPONSES * [[1], [0]])}, "only 0 usable"),
        ({"Data_IR": ("MXN", RESPONSES[:, :1])}, "one receiver"),
        ({"Data_IR": ("MXN", np.tile(RESPONSES, (1, 3, 1)))}, "6 receivers"),
        ({"Data_SamplingRate": ("I", [48])}, "sample rate of 48 Hz"),
        ({"Data_SamplingRate": ("I", [np.nan])}, "no sample rate"),
        ({"Data_SamplingRate": ("M", [44100, 48000] * 30)}, "mixes sample rates"),
        ({"Data_Delay": ("IR", [[0, 1e9]])}, "far more apart"),
        (as_spectra(SPECTRA, np.arange(65)), "bin numbers"),
        (as_spectra(SPECTRA, HZ / 1000), "kilohertz"),
        (as_spectra(SPECTRA, HZ * 0), "repeated"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_refused(path, changes, phrase):
    assert phrase in refusal(write(path, **changes))


def test_a_room_is_refused_but_long_rumble_is_not(path):
    seconds = np.arange(2048) / RATE
    padded = np.pad(RESPONSES, [(0, 0), (0, 0), (0, 2048 - 128)])
    reverberation = np.random.default_rng(0).normal(0, 0.04, padded.shape) * np.exp(-seconds / 0.04)
    assert "room responses" in refusal(with_responses(path, padded + reverberation))
    rumbling = padded + 0.02 * np.sin(2 * np.pi * 50 * seconds)
    got = read(with_responses(path, rumbling))
    rows, _ = nearest(got.directions, head().directions)
    np.testing.assert_allclose(got.impulse_responses()[rows], rumbling, atol=1e-12)


def test_swapped_ears_are_named_and_mended(path):
    with_responses(path, RESPONSES[:, ::-1])
    assert_same(read(path, "add --swap-ears"), replace(head(), spectra=SPECTRA[:, ::-1]))
    read(path, "quieter and later")
    assert_same(read(path, swap_ears=True))


def test_swapping_ears_swaps_their_delays(path):
    whole = np.rint(ARRIVALS)
    with_responses(
        path, np.fft.irfft(later(-whole))[:, ::-1], Data_Delay=("MR", whole[:, ::-1] + 20)
    )
    assert error_db(read(path, swap_ears=True), head(), delay_seconds=20 / RATE) < -70


def test_a_clockwise_azimuth_is_named_and_mended(path):
    write(path, replace(head(), directions=mirrored(head().directions)))
    read(path, "--mirror-azimuth if its azimuth runs clockwise")
    assert_same(read(path, mirror_azimuth=True))
    read(path, "They cancel", mirror_azimuth=True, swap_ears=True)


def test_a_needless_repair_is_named(path):
    read(write(path), "exchanged after --swap-ears", swap_ears=True)


@pytest.mark.parametrize("bins", [slice(None), [5, 11, 16, 22]])
def test_swapped_ears_are_not_taken_for_a_phase_sign(path, bins):
    write(path, **as_spectra(SPECTRA[:, ::-1][..., bins], HZ[bins]))
    assert not noted(read(path, "--swap-ears"), "opposite")


def test_three_directions_show_a_swap(path):
    few = demo_head(from_azimuth_elevation([0, 90, 0], [0, 0, 90]))
    read(write(path, few), "only 3 directions")
    read(write(path, replace(few, spectra=few.spectra[:, ::-1])), "--swap-ears", "only 3")


@pytest.mark.parametrize(
    ("spectra", "delays", "phrase"),
    [
        (later(-ARRIVALS), 0, "lost its interaural delay"),
        (later(-ARRIVALS), (ARRIVALS + 20) / RATE, "in Data.Delay, in samples"),
        (SPECTRA, ARRIVALS + 20, "set Data.Delay to zero"),
        (later(ARRIVALS), 0, "doubled"),
        (later(-ARRIVALS), ARRIVALS[:, ::-1] + 20, "reversed"),
        (SPECTRA * [[1], [-1]], 0, "polarity"),
        (np.random.default_rng(0).permutation(SPECTRA), 0, "do not follow its directions"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults_between_the_ears_are_named(path, spectra, delays, phrase):
    delays = ("MR", np.broadcast_to(delays, (60, 2)))
    read(with_responses(path, np.fft.irfft(spectra), Data_Delay=delays), phrase)


@pytest.mark.parametrize("size", [0.65, 1.25])
def test_small_and_large_heads_are_no_alarm(path, size):
    assert_same(read(write(path, head(size=size))), head(size=size))


def test_an_azimuth_that_starts_at_the_side_is_named(path):
    write(path, SourcePosition=("MC", angles(head().directions) + np.array([90, 0, 0]), SPHERICAL))
    read(path, "azimuth 0° is the front")


def test_the_source_is_recorded(path):
    texts = {"License": "CC BY 4.0", "Author": "Zoë".encode("cp1252"), "Organization": "none"}
    source = read(write(path, texts=texts | {"DatabaseName": "Tête"})).source
    assert (source.name, source.licence, source.credit) == ("head.sofa", "CC BY 4.0", "Tête; Zoë")
    assert source.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()
