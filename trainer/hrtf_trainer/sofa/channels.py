"""Faults of one channel: a copy of the other, rows out of order, or a wrong gain."""

from dataclasses import replace

import numpy as np

from hrtf_trainer.acoustics.directions import mirrored, nearest
from hrtf_trainer.arrays import Real
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.sofa.findings import Findings, Unusable
from hrtf_trainer.sofa.levels import above_neighbours, levels_of
from hrtf_trainer.sofa.selection import some
from hrtf_trainer.sofa.symmetry import MIRROR_DEGREES

LATERAL = 0.3  # |y|: 17° from the median plane

_EARS = ("left", "right")
_COPY_ERROR = 0.01
# Between the ears: in the bass and overall alike, or overall alone.
_GAIN_DB, _OVERALL_DB, _SEPARATE_DB = 3.5, 9.0, 12.0
_DB_PER_SINE = 25  # at most, of the level between the ears as a source leaves the median plane
# Correlations of an ear's level with the axis that explains it best.
_FOLLOWS, _FOLLOWS_NOT = 0.8, 0.55
_OUTWARD, _TURNED = 0.85, 0.6  # cosines between that axis and the ear's own side
_ROUGHER, _ROUGH_DB = 2.5, 1.5
_FEWEST_FOR_AXES = 16


def check_channels(measurements: Measurements, findings: Findings) -> bool:
    """Add a doubt for each fault. Returns whether the channels can be taken for two ears."""
    fault = _copied(measurements) or _out_of_order(measurements)
    overall_db, bass_db, slack_db = _imbalance_db(measurements)
    if bass_db is None or fault:
        unequal = abs(overall_db) > _SEPARATE_DB + slack_db
    else:
        in_both = min(abs(overall_db), bass_db * np.sign(overall_db)) > _GAIN_DB + slack_db
        unequal = in_both or abs(overall_db) > _OVERALL_DB + slack_db
    if unequal:
        quiet, loud = _EARS[:: -1 if overall_db > 0 else 1]
        findings.doubts.append(
            f"has its {quiet} ear {abs(overall_db):.0f} dB quieter than its {loud}, so every "
            f"source will be heard toward the {loud}. It was read as it is; add --balance-ears "
            f"to raise the {quiet} ear"
        )
    if fault:
        findings.doubts.append(fault)
    return not fault


def balanced(measurements: Measurements, findings: Findings) -> Measurements:
    """With the quieter ear raised to the level of the other."""
    louder_db, _, slack_db = _imbalance_db(measurements)
    if slack_db > _GAIN_DB:
        raise Unusable(
            "has sources on one side only, so its ears cannot be compared; leave out --balance-ears"
        )
    quiet = int(louder_db > 0)
    gains = np.ones((2, 1))
    gains[quiet] = 10 ** (abs(louder_db) / 20)
    findings.notes.append(f"The {_EARS[quiet]} ear was raised by {abs(louder_db):.1f} dB.")
    return replace(measurements, spectra=measurements.spectra * gains)


def _imbalance_db(measurements: Measurements) -> tuple[float, float | None, float]:
    """The left ear's level over the right's, each for the mirror image of the other's source.

    Overall, in the bass, and how much of it a grid that is no mirror image of itself may explain.
    """
    directions = measurements.directions
    images, degrees = nearest(directions, mirrored(directions))
    rows = np.flatnonzero(degrees <= max(MIRROR_DEGREES, float(np.quantile(degrees, 0.1))))
    images = images[rows]
    levels = levels_of(measurements.spectra, measurements.frequencies_hz)

    def left_over_right(levels_db: Real) -> float:
        between = levels_db[:, 0] - levels_db[:, 1]
        return float(np.mean(between[rows] + between[images]) / 2)

    sideways = float(np.mean(directions[rows, 1] + directions[images, 1]) / 2)
    bass_db = None if levels.bass_db is None else left_over_right(levels.bass_db)
    return left_over_right(levels.overall_db), bass_db, _DB_PER_SINE * abs(sideways)


def _copied(measurements: Measurements) -> str:
    lateral = some(np.flatnonzero(np.abs(measurements.directions[:, 1]) > LATERAL))
    if len(lateral) == 0 or len(lateral) * len(measurements.frequencies_hz) < 3:
        return ""
    left, right = measurements.spectra[lateral].transpose(1, 0, 2)
    shapes = [np.abs(ear) / np.linalg.norm(ear) for ear in (left, right)]
    if np.linalg.norm(shapes[0] - shapes[1]) > _COPY_ERROR:
        return ""
    exact = np.linalg.norm(left - right) <= _COPY_ERROR * np.linalg.norm(left)
    return (
        f"has two identical channels{'' if exact else ', gain and phase apart'}: one ear was "
        "stored twice, so the model cannot place sounds. Export it again with both ears"
    )


def _out_of_order(measurements: Measurements) -> str:
    """An ear is loudest for sources on its own side, and its level changes smoothly."""
    directions = measurements.directions
    levels = levels_of(measurements.spectra, measurements.frequencies_hz)
    if len(directions) < _FEWEST_FOR_AXES or np.ptp(directions[:, 1]) < 2 * LATERAL:
        return ""
    levels_db, centred = (a - a.mean(axis=0) for a in (levels.overall_db, directions))
    axes = np.linalg.lstsq(centred, levels_db, rcond=0.05)[0].T
    trends = centred @ axes.T
    follows = trends.std(axis=0) / levels_db.std(axis=0)
    rough_db = np.sqrt(np.mean(above_neighbours(directions, levels_db - trends)[0] ** 2, axis=0))
    outward = axes[:, 1] * [1, -1] / np.linalg.norm(axes, axis=1)
    both_sides = min(directions[:, 1].max(), -directions[:, 1].min()) > 2 * LATERAL

    if rough_db.max() > max(_ROUGHER * rough_db.min(), _ROUGH_DB):
        ear = np.argmax(rough_db)
    elif not both_sides or follows.max() < _FOLLOWS:
        return ""
    elif follows.min() < _FOLLOWS_NOT:
        ear = np.argmin(follows)
    elif _one_is_turned(outward):
        ear = np.argmin(outward)
    else:
        return ""
    return (
        f"has a {_EARS[ear]} ear that does not follow the directions, though the {_EARS[1 - ear]} "
        "does, so the model will place sounds wrongly. Check that this channel is the "
        f"{_EARS[ear]} ear's, and that its rows are in the order of the positions"
    )


def _one_is_turned(outward: Real) -> bool:
    """If both ears face elsewhere, the fault is in the positions instead."""
    return bool(outward.max() > _OUTWARD and outward.min() < _TURNED)
