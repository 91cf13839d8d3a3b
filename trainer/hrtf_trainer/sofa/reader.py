"""From a SOFA file to measurements."""

import hashlib
import math
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from hrtf_trainer.acoustics.carrier import carrier
from hrtf_trainer.acoustics.coverage import coverage
from hrtf_trainer.acoustics.directions import mirrored
from hrtf_trainer.arrays import Indices, Mask, Real
from hrtf_trainer.errors import HrtfWarning, InputError
from hrtf_trainer.measurements.responses import Measurements, Source
from hrtf_trainer.sofa import channels, plausibility, selection, spectra
from hrtf_trainer.sofa.container import SofaFile, opened
from hrtf_trainer.sofa.conventions import layout_of
from hrtf_trainer.sofa.delays import delayed, unwrapped
from hrtf_trainer.sofa.distances import at_one_radius
from hrtf_trainer.sofa.findings import Findings, Unusable
from hrtf_trainer.sofa.levels import credible_rows
from hrtf_trainer.sofa.minimum_phase import lacks_phase, with_typical_phase
from hrtf_trainer.sofa.positions import harmonics_radii, source_positions
from hrtf_trainer.sofa.receivers import check_choice
from hrtf_trainer.sofa.shells import one_set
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
    receivers: Sequence[int] | None = None,
    balance_ears: bool = False,
) -> Measurements:
    """Read one head's measurements from a SOFA file. Threads may call this at once.

    Args:
        radius: in metres, for a file that has several; by default the farthest.
        swap_ears: the file's first channel is the right ear.
        mirror_azimuth: the file's azimuth runs clockwise.
        receivers: the left and the right ear, counted from 1, for a file with more than two.
        balance_ears: raise the quieter ear to the level of the other.

    Returns:
        The responses at the file's own rate and level. Directions are distinct, and ordered by
        elevation and then azimuth. Repairs are listed in its `notes`.

    Raises:
        InputError: the file or an option cannot be used. A mere doubt is an `HrtfWarning`.

    Example::

        head = read_sofa("subject.sofa")
        print(len(head.directions), head.sample_rate, *head.notes)
    """
    if radius is not None and not (math.isfinite(radius) and radius > 0):
        raise InputError(f"--radius is {radius:g}; give a distance in metres, above 0")
    check_choice(receivers)
    path = Path(path)
    with _reporting(path) as findings:
        with opened(path) as file:
            layout = layout_of(file, receivers)
            if swap_ears:
                layout = replace(layout, ears=layout.ears[::-1])
            positions = source_positions(file, layout, findings)
            has_distance = not layout.harmonics or harmonics_radii(file, layout) is not None
            stored = stored_responses(file, layout, findings)
            source = _source(file, path)
        if mirror_azimuth:
            positions = mirrored(positions)

        sound = selection.sound_rows(stored)
        _refuse_room(stored, sound.nonzero()[0], positions)
        rows, shells = _chosen_rows(positions, sound, radius, findings)
        stored, positions = stored.select(rows), positions[rows]
        timed = not lacks_phase(stored)
        stored = _with_usual_phase(stored, positions, findings, timed=timed)
        stored = at_one_radius(stored, positions, shells, findings, timed=timed)
        # Rows sampled from harmonics cannot be wrong singly, and a low order has deep nulls.
        if (
            not layout.harmonics
            and not (credible := credible_rows(stored, positions, findings)).all()
        ):
            stored, positions, shells = (
                stored.select(credible),
                positions[credible],
                shells[credible],
            )
        directions, groups = selection.distinct_directions(_directions(positions))
        measurements = _measurements(directions, groups, stored, findings)
        if balance_ears:
            measurements = channels.balanced(measurements, findings)

        repairs = {"--swap-ears": swap_ears, "--mirror-azimuth": mirror_azimuth}
        reading = plausibility.Reading(
            flags=[flag for flag, given in repairs.items() if given],
            stored_delay=bool(stored.delays_seconds.any()),
            timed=timed,
            harmonics=layout.harmonics,
            file_order=np.argsort([group.min() for group in groups]),
        )
        if receivers is not None:
            findings.notes.append(f"Read with --receivers {receivers[0]} {receivers[1]}.")
        findings.notes.extend(f"Read with {flag}." for flag in reading.flags)
        plausibility.check_ears(measurements, findings, reading)
        _check_coverage(measurements.directions, findings)
    distance = _distance_metres(positions[shells == shells.min()]) if has_distance else None
    return replace(
        measurements, distance_metres=distance, source=source, notes=tuple(findings.notes)
    )


def read_directions(path: str | os.PathLike[str]) -> Real:
    """Return a file's unit directions [M, 3] in its own order, or raise `InputError`.

    Repeats stay, so that rows correspond. Of several radii, those that `read_sofa` takes are taken.
    """
    path = Path(path)
    with _reporting(path) as findings:
        with opened(path) as file:
            positions = source_positions(file, layout_of(file, (1, 2)), findings)
        positions = positions[
            selection.usable_rows(positions, np.ones(len(positions), bool), findings)
        ]
        rows = np.sort(np.concatenate(one_set(positions, None, Findings())))
    return _directions(positions[rows])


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


def _directions(positions: Real) -> Real:
    return np.asarray(positions / np.linalg.norm(positions, axis=-1, keepdims=True))


def _chosen_rows(
    positions: Real, sound: Mask, radius: float | None, findings: Findings
) -> tuple[Indices, Indices]:
    """The rows to use, in the file's order, and each one's shell; the largest shell is 0."""
    usable = selection.usable_rows(positions, sound, findings)
    shells = one_set(positions[usable], radius, findings)
    rows = np.concatenate(shells)
    numbers = np.repeat(np.arange(len(shells)), [len(shell) for shell in shells])
    order = np.argsort(rows)
    return usable[rows[order]], numbers[order]


def _with_usual_phase(
    stored: Stored, positions: Real, findings: Findings, *, timed: bool
) -> Stored:
    """Spectra get a phase in which a delay is exp(-jωt), as in ``rfft``."""
    if stored.frequencies_hz is None:
        return stored
    if not timed:
        return with_typical_phase(stored, _directions(positions), findings)
    directions, groups = selection.distinct_directions(_directions(positions))
    distinct = selection.merged(stored.values, groups, Findings())
    if spectra.has_opposite_sign(directions, distinct, stored.frequencies_hz, findings):
        return replace(stored, values=stored.values.conj())
    return stored


def _measurements(
    directions: Real, groups: list[Indices], stored: Stored, findings: Findings
) -> Measurements:
    """Sound rows at one radius become causal spectra: one for each direction's group of rows."""
    values, sample_rate, frequencies = stored.values, stored.sample_rate, stored.frequencies_hz
    if frequencies is not None:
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
    )


def _distance_metres(positions: Real) -> float:
    return round(float(np.median(np.linalg.norm(positions, axis=-1))), 4)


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
