"""Whether the ears are mirror images, as they are when both follow the directions."""

from itertools import pairwise

import numpy as np

from hrtf_trainer.acoustics.directions import from_azimuth_elevation, mirrored, nearest
from hrtf_trainer.arrays import Indices, Mask, Real
from hrtf_trainer.measurements.metrics import decibels
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.sofa.selection import some

MIRROR_DEGREES = 10  # a direction this near to another's image stands for it

_BAND_EDGES_HZ = np.geomspace(1000, 8000, 13)  # above these, one person's ears differ
_FEWEST_BANDS = 8
_FEWEST_PAIRS, _FEWEST_FOR_CORRELATION = 24, 60
# Azimuths of the plane between the ears. A listener may have sat turned by a few degrees.
_PLANES_DEGREES = np.arange(-90, 90, 2.5)
_SEATED_DEGREES, _FAR_TURNED_DEGREES = 10, 30
_FLIPS = {
    "upside down": (1, -1, -1),
    "flipped from front to back": (-1, -1, 1),
    "upside down and flipped from front to back": (-1, -1, -1),
}
# Another order has to halve the ears' mean square difference, with this much added to both.
_PLAIN_GAIN, _SLIGHT_SQUARE_DB = 2.0, 0.5
_PLAIN_DB = 0.5  # a bare sphere has nothing to compare
_UNRELATED = 0.2  # a correlation; nearly all real heads give over 0.7
_REMEDY = "Check that both channels' rows are in the order of the positions"


def asymmetry(measurements: Measurements, file_order: Indices) -> str:
    """A doubt, or nothing. `file_order` [M] lists the rows as the file has them."""
    directions, hz = measurements.directions[file_order], measurements.frequencies_hz
    bands = [bins for a, b in pairwise(_BAND_EDGES_HZ) if (bins := (hz >= a) & (hz < b)).any()]
    if len(bands) < _FEWEST_BANDS:
        return ""
    sizes = [np.linalg.norm(measurements.spectra[..., bins], axis=-1) for bins in bands]
    levels_db = decibels(np.stack(sizes, axis=-1))[file_order]

    rows = some(np.arange(len(directions)))
    axes = from_azimuth_elevation(90 + _PLANES_DEGREES, 0)
    mirrors = [np.eye(3) - 2 * np.outer(axis, axis) for axis in axes]
    mirrors += [np.diag(signs) for signs in _FLIPS.values()]
    images, degrees = nearest(directions, directions[rows] @ np.array(mirrors))
    left, rights, paired = levels_db[rows, 0], levels_db[images, 1], degrees <= MIRROR_DEGREES

    gains, usual = _mirror_gains(left - rights, paired)
    best = int(np.argmax(gains))
    shift, shifted = _best_shift(directions, levels_db)
    if _gain(usual, shifted) > max(_PLAIN_GAIN, gains[best]):
        return _one_ear(f"are {shift:,} row{'s' * (shift > 1)} out of step")
    if gains[best] > _PLAIN_GAIN and best >= len(axes):
        return _one_ear(f"have one {list(_FLIPS)[best - len(axes)]}")
    if gains[best] > _PLAIN_GAIN:
        turn = _PLANES_DEGREES[best]
        return (
            f"has ears that mirror each other about a plane {abs(turn):.0f}° to the "
            f"{'left' if turn > 0 else 'right'}, so either one ear does not follow the directions, "
            f"or the listener sat turned. {_REMEDY}, and check ListenerView"
        )
    near = np.flatnonzero(np.abs(_PLANES_DEGREES) <= _FAR_TURNED_DEGREES)
    agreements = (_agreement(left, rights[i], directions[rows] @ axes[i], paired[i]) for i in near)
    return _one_ear("are not each other's mirror image") if max(agreements) < _UNRELATED else ""


def _one_ear(symptom: str) -> str:
    return (
        f"has ears that {symptom}, so one ear does not follow the directions, and the model will "
        f"place sounds wrongly. {_REMEDY}"
    )


def _gain(usual: float, other: float) -> float:
    return (usual + _SLIGHT_SQUARE_DB) / (other + _SLIGHT_SQUARE_DB)


def _mirror_gains(differences_db: Real, paired: Mask) -> tuple[Real, float]:
    """How much better the ears agree in each mirror than as seated; and how well they do there.

    `differences_db` [mirrors, rows, bands] count where they are `paired` [mirrors, rows].
    """

    def mismatch(mirror: int, rows: Mask) -> float:
        enough = rows.sum() >= _FEWEST_PAIRS
        return float(differences_db[mirror, rows].var(axis=0).mean()) if enough else np.inf

    upright = np.flatnonzero(np.abs(_PLANES_DEGREES) <= _SEATED_DEGREES)
    seated = min(map(int, upright), key=lambda mirror: mismatch(mirror, paired[mirror]))
    # Both are judged on the same rows, since the ears agree better in some regions than in others.
    gains = [
        _gain(mismatch(seated, rows), mismatch(mirror, rows)) if rows.sum() >= _FEWEST_PAIRS else 0
        for mirror, rows in enumerate(paired & paired[seated])
    ]
    usual = mismatch(seated, paired[seated])
    return np.array(gains), usual if np.isfinite(usual) else 0.0


def _best_shift(directions: Real, levels_db: Real) -> tuple[int, float]:
    """The shift of either ear's rows that makes the best mirror image, and the mismatch left."""
    images, degrees = nearest(directions, mirrored(directions))
    paired, count = degrees <= MIRROR_DEGREES, len(directions)
    if paired.sum() < _FEWEST_PAIRS:
        return 0, np.inf

    def at_every_shift(fixed: Real, moved: Real) -> Real:
        products = np.fft.rfft(fixed, axis=0).conj() * np.fft.rfft(moved, axis=0)
        return np.asarray(np.fft.irfft(products, count, axis=0))

    weights, mismatches = paired[:, None] / paired.sum(), []
    for fixed, moved in (levels_db.swapaxes(0, 1), levels_db.swapaxes(0, 1)[::-1]):
        wanted = fixed[images] - fixed[images[paired]].mean(axis=0)
        # The variance of the difference, term by term.
        spread = at_every_shift(weights, moved**2) - at_every_shift(weights, moved) ** 2
        shared = at_every_shift(weights * wanted, moved)
        mismatches.append((wanted[paired].var(axis=0) + spread - 2 * shared).mean(axis=1))
    least = np.min(mismatches, axis=0)
    shift = 1 + int(np.argmin(least[1:]))
    return min(shift, count - shift), float(least[shift])


def _agreement(left_db: Real, right_db: Real, sines: Real, paired: Mask) -> float:
    """Up to 1: how alike the ears' spectra are for mirrored sources, the head's shadow apart."""
    if paired.sum() < _FEWEST_FOR_CORRELATION:
        return 1.0
    shadow = np.vander(sines[paired], 4)
    left, right = (
        ear - shadow @ np.linalg.lstsq(shadow, ear, rcond=None)[0]
        for ear in (left_db[paired], right_db[paired])
    )
    if min(left.std(), right.std()) < _PLAIN_DB:
        return 1.0
    return float(np.corrcoef(left.ravel(), right.ravel())[0, 1])
