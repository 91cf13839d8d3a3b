"""Checks against physics: the nearer ear is the louder and the earlier, and heads do not ring."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from hrtf_trainer.acoustics.carrier import carrier
from hrtf_trainer.acoustics.directions import SPEED_OF_SOUND
from hrtf_trainer.acoustics.rigid_sphere import sphere_path
from hrtf_trainer.acoustics.timing import energy_shares, onset_range, onsets
from hrtf_trainer.arrays import Indices, Real
from hrtf_trainer.measurements.metrics import ild_db, itd_seconds
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.sofa.channels import LATERAL, check_channels
from hrtf_trainer.sofa.findings import Findings
from hrtf_trainer.sofa.selection import some
from hrtf_trainer.sofa.symmetry import asymmetry

LATE_SECONDS = 0.01
ROOM_SHARE = 0.1

_CLEAR_LEVEL_DB = 1.0
# The radii of the spheres whose interaural delay a real head can have.
_SMALLEST_HEAD_METRES, _LARGEST_HEAD_METRES = 0.04, 0.13
_SIDEWAYS_CORRELATION = 0.75
_ABOVE_RUMBLE_HZ = 400
_IN_PHASE_BAND_HZ = (100, 550)  # where a head is small beside the wavelength
_INVERTED_COSINE = -0.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Reading:
    """How a file was read, which decides what a fault is blamed on.

    Attributes:
        flags: the left-right repairs in force.
        stored_delay: Data.Delay was applied.
        timed: the phase is the file's own.
        harmonics: the directions were sampled from spherical harmonics.
        file_order: [M]: the rows of the measurements, in the order in which the file has them.
    """

    flags: list[str]
    stored_delay: bool
    timed: bool
    harmonics: bool
    file_order: Indices


def late_share(responses: Real, rows: Indices, sample_rate: float) -> float:
    """The usual share, in `rows`, of energy over 10 ms after the onset; a room's is large."""
    if len(rows) == 0 or responses.shape[-1] <= LATE_SECONDS * sample_rate:
        return 0.0
    # Offsets, rumble and a loudspeaker's bass last long in an anechoic chamber too.
    high_pass = signal.butter(4, _ABOVE_RUMBLE_HZ, "highpass", fs=sample_rate, output="sos")
    responses = signal.sosfilt(high_pass, responses[some(rows)])
    starts = onsets(np.abs(responses).max(axis=1))[:, None, None]
    late = np.arange(responses.shape[-1]) > starts + LATE_SECONDS * sample_rate
    # The very end is left out: a response that is not causal has its start there.
    late[..., -round(2e-3 * sample_rate) :] = False
    return float(np.median((energy_shares(responses) * late).sum(axis=-1).mean(axis=-1)))


def check_ears(measurements: Measurements, findings: Findings, reading: Reading) -> None:
    """Add a doubt where levels or delays contradict the directions. Nothing is changed."""
    if not check_channels(measurements, findings):
        return
    placed = _check_sides(measurements, findings, reading)
    if placed and (doubt := asymmetry(measurements, reading.file_order)):
        findings.doubts.append(doubt)


def _check_sides(measurements: Measurements, findings: Findings, reading: Reading) -> bool:
    """Returns false if the positions themselves are in doubt."""
    lateral = np.flatnonzero(np.abs(measurements.directions[:, 1]) > LATERAL)
    if len(lateral) == 0:
        findings.notes.append("No source is to one side, so left and right could not be checked.")
        return True
    sample = measurements.select(some(lateral))
    y = sample.directions[:, 1]
    levels = ild_db(sample.spectra, sample.taps)
    nearer_db = _toward_nearer_ear(levels, y)
    if sample.sample_rate is None or not reading.timed:
        if nearer_db < -_CLEAR_LEVEL_DB:
            findings.doubts.append(_swapped(f"{-nearer_db:.0f} dB quieter", reading))
        return True

    delays = _interaural_delays(sample.impulse_responses(), sample.sample_rate)
    per_metre = (sphere_path(-y) - sphere_path(y)) / SPEED_OF_SOUND
    head_metres = float(np.median(delays / per_metre))
    at_side_ms = 1e3 * abs(head_metres) * (1 + np.pi / 2) / SPEED_OF_SOUND
    absent = np.quantile(np.abs(delays / per_metre), 0.7) < _SMALLEST_HEAD_METRES
    later = not absent and head_metres < 0
    if not absent and _off_axis(delays, per_metre):
        findings.doubts.append(
            "has interaural delays that do not follow its directions, so the model will place "
            "sounds wrongly. Check ListenerView, that azimuth 0° is the front and 90° the left, "
            "that the second angle is elevation, and that the positions are in the responses' order"
        )
        return False
    if _inverted(sample, delays):
        findings.doubts.append(
            "has one ear's polarity inverted: the ears are out of phase in the bass, which spoils "
            "localisation. It was read as it is; negate one channel of its responses"
        )
    if nearer_db < -_CLEAR_LEVEL_DB or (later and nearer_db < _CLEAR_LEVEL_DB):
        symptoms = [f"{-nearer_db:.0f} dB quieter"] * (nearer_db < -_CLEAR_LEVEL_DB)
        findings.doubts.append(_swapped(" and ".join(symptoms + ["later"] * later), reading))
    if absent:
        findings.doubts.append(
            "has lost its interaural delay, as minimum-phase and time-aligned sets have; none was "
            "added, so the model will localise poorly. Use the version with delays, or put them "
            "in Data.Delay, in samples"
        )
    elif abs(nearer_db) > _CLEAR_LEVEL_DB and later == (nearer_db > 0):
        suspect = (
            "the sign and ear order of Data.Delay" if reading.stored_delay else "how it was made"
        )
        findings.doubts.append(
            "has its interaural delay reversed: the louder ear is the later one. It was read as "
            f"it is, and neither --swap-ears nor --mirror-azimuth mends that; check {suspect}"
        )
    elif abs(head_metres) > _LARGEST_HEAD_METRES:
        remedy = (
            "If the responses already hold it, set Data.Delay to zero"
            if reading.stored_delay
            else "Check Data.SamplingRate, and that the delay was not added twice"
        )
        findings.doubts.append(
            f"has an interaural delay that looks doubled: {at_side_ms:.1f} ms at the side, where "
            f"a head gives about 0.7 ms. It was read as it is. {remedy}"
        )
    return True


def _toward_nearer_ear(levels_db: Real, y: Real) -> float:
    """The usual level of the nearer ear over the farther; unequal microphone gains cancel."""
    sides = [sign * np.median(levels_db[sign * y > 0]) for sign in (1, -1) if (sign * y > 0).any()]
    return float(np.mean(sides))


def _interaural_delays(responses: Real, sample_rate: float) -> Real:
    """[M], from the first 5 ms, so that long responses cost no more than short ones."""
    first, last = onset_range(responses)
    millisecond = round(1e-3 * sample_rate)
    kept = responses[..., max(first - millisecond, 0) : last + 4 * millisecond]
    return itd_seconds(np.pad(kept, [(0, 0), (0, 0), (0, 2 * millisecond)]), sample_rate)


def _inverted(sample: Measurements, delays_seconds: Real) -> bool:
    """Whether the ears are out of phase in the bass, their interaural delay apart."""
    low, high = _IN_PHASE_BAND_HZ
    bass = (sample.frequencies_hz >= low) & (sample.frequencies_hz <= high)
    left, right = sample.spectra[:, 0, bass], sample.spectra[:, 1, bass]
    aligned = left * carrier(delays_seconds, sample.frequencies_hz[bass])
    return bool(bass.any() and np.cos(np.angle(aligned * right.conj())).mean() < _INVERTED_COSINE)


def _off_axis(delays: Real, expected: Real) -> bool:
    """Whether the delays vary with something other than how far left the source is."""
    if len(delays) < 8 or np.ptp(np.sign(expected)) == 0:
        return False
    typical = np.clip(delays, *np.quantile(delays, [0.1, 0.9]))
    return not abs(np.corrcoef(typical, expected)[0, 1]) >= _SIDEWAYS_CORRELATION


def _swapped(symptom: str, reading: Reading) -> str:
    found, flags = f"the ear nearer to the source is {symptom}", reading.flags
    if flags:
        remedy = "Leave it out" if len(flags) == 1 else "They cancel; give only one of them"
        return f"has left and right exchanged after {' and '.join(flags)}: {found}. {remedy}"
    if reading.harmonics:
        return (
            f"has left and right exchanged: {found}. It was read as it is. If its harmonics have "
            "the Condon-Shortley phase, front and back are exchanged too: negate those of odd m. "
            "Otherwise add --swap-ears or --mirror-azimuth"
        )
    return (
        f"seems to have its ears swapped or its azimuth mirrored: {found}. It was read as it is; "
        "add --swap-ears if its first channel is the right ear, or --mirror-azimuth if its "
        "azimuth runs clockwise"
    )
