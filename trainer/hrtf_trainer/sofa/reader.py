"""From a SOFA file to measurements."""

import hashlib
import math
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from hrtf_trainer.acoustics.carrier import carrier
from hrtf_trainer.acoustics.coverage import coverage
from hrtf_trainer.acoustics.directions import mirrored
from hrtf_trainer.arrays import Indices, Real
from hrtf_trainer.errors import HrtfWarning, InputError
from hrtf_trainer.measurements.responses import Measurements, Source
from hrtf_trainer.sofa import plausibility, selection, spectra
from hrtf_trainer.sofa.container import SofaFile, opened
from hrtf_trainer.sofa.conventions import layout_of
from hrtf_trainer.sofa.delays import delayed, unwrapped
from hrtf_trainer.sofa.findings import Findings, Unusable
from hrtf_trainer.sofa.positions import source_positions
from hrtf_trainer.sofa.stored import Stored, stored_responses

_FEW_DIRECTIONS = 12
_MOSTLY_HOLE = 0.5
_CREDITS = ("DatabaseName", "Author", "Organization", "AuthorContact", "References")
_PLACEHOLDERS = ("", "none", "n/a", "na", "-", "unknown", "[]")
_LONGEST_LICENCE, _LONGEST_CREDIT = 12_000, 1_000


def read_sofa(
    path: str | os.PathLike[str],
    *,
    radius: float | None = None,
    swap_ears: bool = False,
    mirror_azimuth: bool = False,
) -> Measurements:
    """One head's measurements, at the file's own rate and level.

    Directions are distinct, and ordered by elevation and then azimuth. Repairs are listed in
    the result's `notes`, doubts are `HrtfWarning`s, and a file that cannot be used raises
    `InputError`.

    Args:
        radius: in metres, for a file that has several; by default the farthest.
        swap_ears: the file's first channel is the right ear.
        mirror_azimuth: the file's azimuth runs clockwise.
    """
    if radius is not None and not (math.isfinite(radius) and radius > 0):
        raise InputError(f"--radius is {radius:g}; give a distance in metres, above 0")
    path = Path(path)
    with _reporting(path) as findings:
        with opened(path) as file:
            layout = layout_of(file)
            positions = source_positions(file, layout, findings)
            stored = stored_responses(file, layout, findings)
            source = _source(file, path)

        sound = selection.sound_rows(stored)
        _refuse_room(stored, sound.nonzero()[0], positions)
        rows = selection.usable_rows(positions, sound, findings)
        rows = rows[selection.one_radius(positions[rows], radius, findings)]
        ears = slice(None, None, -1 if swap_ears else 1)
        stored = replace(
            stored,
            values=stored.values[rows, ears],
            delays_seconds=stored.delays_seconds[rows, ears],
        )
        positions = mirrored(positions[rows]) if mirror_azimuth else positions[rows]
        measurements = _measurements(positions, stored, findings)

        repairs = {"--swap-ears": swap_ears, "--mirror-azimuth": mirror_azimuth}
        flags = [flag for flag, given in repairs.items() if given]
        findings.notes.extend(f"Read with {flag}." for flag in flags)
        stored_delay = bool(stored.delays_seconds.any())
        plausibility.check_ears(measurements, findings, flags=flags, stored_delay=stored_delay)
        _check_coverage(measurements.directions, findings)
    return replace(measurements, source=source, notes=tuple(findings.notes))


def read_directions(path: str | os.PathLike[str]) -> Real:
    """A file's unit directions [M, 3] in its own order.

    Repeats stay, so that rows correspond. Of several radii, the farthest is taken.
    """
    path = Path(path)
    with _reporting(path) as findings:
        with opened(path) as file:
            positions = source_positions(file, layout_of(file), findings)
        positions = positions[
            selection.usable_rows(positions, np.ones(len(positions), bool), findings)
        ]
        positions = positions[selection.one_radius(positions, None, Findings())]
    return np.asarray(positions / np.linalg.norm(positions, axis=-1, keepdims=True))


@contextmanager
def _reporting(path: Path) -> Iterator[Findings]:
    findings = Findings()
    try:
        with np.errstate(all="ignore"):  # NaN marks what is missing
            yield findings
    except Unusable as error:
        raise InputError(f"{path} {error}") from error
    for doubt in findings.doubts:
        warnings.warn(f"{path} {doubt}", HrtfWarning, stacklevel=4)


def _measurements(positions: Real, stored: Stored, findings: Findings) -> Measurements:
    """Sound rows at one radius become causal spectra at distinct directions."""
    radii = np.linalg.norm(positions, axis=-1, keepdims=True)
    directions, groups = selection.distinct_directions(positions / radii)
    values, sample_rate, frequencies = stored.values, stored.sample_rate, stored.frequencies_hz
    if frequencies is not None:
        distinct = selection.merged(values, groups, Findings())
        if spectra.has_opposite_sign(directions, distinct, frequencies, findings):
            values = values.conj()
        if (transform := spectra.whole_transform(frequencies)) is None:
            findings.notes.append(
                f"The file holds {len(frequencies)} separate frequencies, so there are no "
                "impulse responses."
            )
            values = values * carrier(stored.delays_seconds, frequencies)
            return Measurements(
                directions=directions,
                spectra=selection.merged(values, groups, findings),
                frequencies_hz=frequencies,
                distance_metres=_distance_metres(radii),
            )
        sample_rate = transform[0]
        values = spectra.impulse_responses(values, *transform, findings)
    assert sample_rate is not None

    values, wrapped = unwrapped(values, sample_rate, findings, periodic=frequencies is not None)
    values, common = delayed(values, stored.delays_seconds * sample_rate, sample_rate, findings)
    return Measurements(
        directions=directions,
        spectra=np.fft.rfft(selection.merged(values, groups, findings)),
        frequencies_hz=np.fft.rfftfreq(values.shape[-1], 1 / sample_rate),
        sample_rate=sample_rate,
        taps=values.shape[-1],
        removed_delay_seconds=(wrapped + common) / sample_rate,
        distance_metres=_distance_metres(radii),
    )


def _distance_metres(radii: Real) -> float:
    return round(float(np.median(radii)), 4)


def _refuse_room(stored: Stored, rows: Indices, positions: Real) -> None:
    if stored.sample_rate is None:
        return
    share = plausibility.late_share(stored.values, rows, stored.sample_rate)
    if share > plausibility.ROOM_SHARE:
        central = ", and it has sources at radius 0" * bool(selection.at_listener(positions).any())
        raise Unusable(
            f"holds room responses (BRIRs): {share:.0%} of their energy comes over "
            f"{1e3 * plausibility.LATE_SECONDS:g} ms late{central}; give an anechoic HRTF set"
        )


def _check_coverage(directions: Real, findings: Findings) -> None:
    if len(directions) < _FEW_DIRECTIONS:
        findings.doubts.append(
            f"has only {len(directions)} directions, so a model is a rough guess between them. "
            "Use a denser set, or a population prior (--prior)"
        )
    elif (covered := coverage(directions)).hole_share > _MOSTLY_HOLE:
        findings.doubts.append(
            f"covers little of the sphere ({covered.describe()}), so a model is only a guess "
            "away from its directions. Use a fuller set if sources will go there"
        )


def _source(file: SofaFile, path: Path) -> Source:
    texts = (" ".join(file.text(name).split())[:_LONGEST_CREDIT] for name in _CREDITS)
    with path.open("rb") as content:
        digest = hashlib.file_digest(content, "sha256").hexdigest()
    return Source(
        name=os.fsencode(path.name).decode(errors="replace"),
        licence=file.text("License")[:_LONGEST_LICENCE],
        credit="; ".join(dict.fromkeys(t for t in texts if t.lower() not in _PLACEHOLDERS)),
        sha256=digest,
    )
