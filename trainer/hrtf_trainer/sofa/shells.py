"""Files with several distances. A shell is the rows whose sources are at one radius."""

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from hrtf_trainer.acoustics.coverage import in_hole
from hrtf_trainer.acoustics.directions import nearest
from hrtf_trainer.arrays import Indices, Real
from hrtf_trainer.sofa.findings import Findings, Unusable
from hrtf_trainer.sofa.selection import FEWEST_DIRECTIONS, direction_labels

# Ratios between radii.
_JITTER_STEP, _JITTER_SPREAD, _EXACT_STEP, _CLOSE_ENOUGH = 1.065, 1.25, 1.004, 1.1
_REPEATED_SHARE = 0.8
_STRAY_SHARE = 0.1  # of the largest set's directions
_MOST_STRAYS = 8  # or half of its directions, if that is fewer
_BESIDE_MESHES = 1.2
_REPEAT_DEGREES, _REPEAT_SHARE_OF_SPACING = 2.0, 0.3
# The near field grows as 1 / radius. This much changes the level between the ears by about 1 dB.
_ALIKE_PER_METRE = 0.55


def one_set(positions: Real, wanted_metres: float | None, findings: Findings) -> list[Indices]:
    """The shells of `positions` [M, 3] to use, largest first.

    That is the one at the wanted radius, or else the farthest set that complete each other.
    """
    radii = np.linalg.norm(positions, axis=-1)
    directions = positions / radii[:, None]
    labels = direction_labels(directions)
    shells = _shells(radii, labels)
    if wanted_metres is not None:
        sets = [[shell] for shell in shells]
        errors = np.abs(np.log([np.median(radii[shell]) / wanted_metres for shell in shells]))
        if errors.min() > np.log(_CLOSE_ENOUGH):
            raise Unusable(
                f"has no sources at {wanted_metres:g} m; give --radius one of its radii: "
                f"{_listed(shells, radii)}"
            )
        chosen = sets[int(np.argmin(errors))]
    else:
        sets = _sets(shells, directions, radii)
        counts = np.array([len(np.unique(labels[np.concatenate(members)])) for members in sets])
        most = counts.max()
        enough = max(min(FEWEST_DIRECTIONS, most), min(_MOST_STRAYS, most / 2), _STRAY_SHARE * most)
        chosen = _without_repeats(sets[np.flatnonzero(counts >= enough)[-1]], labels)

    count, where = sum(map(len, chosen)), f"{_listed(chosen, radii)} m"
    used = f"the {count:,} of {len(radii):,} measurements at {where}"
    if count < len(radii):
        findings.notes.append(f"Used {used}.")
    if len(sets) > 1 and wanted_metres is None:
        findings.doubts.append(
            f"has {len(shells)} radii ({_listed(shells, radii)} m), which are never mixed where "
            f"they cover the same directions; {used} were used. Choose another with --radius"
        )
    if len(chosen) > 1:
        findings.notes.append(f"The sources at {where} complete each other, and are one set.")
        if not _alike(chosen, radii):
            findings.doubts.append(
                f"has some directions only close to the head ({where}), so they will sound nearer "
                "than the rest. Give --radius to use one distance alone"
            )
    return [np.sort(shell) for shell in chosen]


def _listed(shells: list[Indices], radii: Real) -> str:
    listed = [f"{radius:.3g}" for radius in sorted(np.median(radii[shell]) for shell in shells)]
    return ", ".join(listed if len(listed) <= 12 else [*listed[:3], "...", *listed[-3:]])


def _sets(shells: list[Indices], directions: Real, radii: Real) -> list[list[Indices]]:
    """Shells that complete each other are put together. The nearest set comes first."""
    sets: list[list[Indices]] = []
    for shell in sorted(shells, key=lambda rows: (len(rows), radii[rows[0]]), reverse=True):
        ratios = [np.median(radii[members[0]]) / np.median(radii[shell]) for members in sets]
        for index in np.argsort(np.abs(np.log(ratios))):
            known = directions[np.concatenate(sets[index])]
            # A near shell among a far one's directions is another measurement, on another grid.
            if _lies_beside(known, directions[shell]) or (
                _alike([*sets[index], shell], radii) and not _repeats(known, directions[shell])
            ):
                sets[index].append(shell)
                break
        else:
            sets.append([shell])
    return sorted(sets, key=lambda members: float(np.median(radii[np.concatenate(members)])))


def _lies_beside(known: Real, directions: Real) -> bool:
    """Whether most `directions` are outside the region that the `known` ones cover."""
    if in_hole(known, directions).mean() > 0.5:
        return True
    # A band between two caps, or a ring between rings, may be too narrow to count as a hole.
    distinct = np.unique(known.round(4), axis=0)
    if min(len(distinct), len(directions)) < max(_MOST_STRAYS, _STRAY_SHARE * len(distinct)):
        return False
    # No point of a triangle of the grid is farther from a corner than its circle's radius.
    heights = np.abs(ConvexHull(distinct, qhull_options="QJ").equations[:, -1])
    mesh_degrees = np.degrees(np.arccos(min(np.median(heights), 1)))
    return bool(np.median(nearest(known, directions)[1]) > _BESIDE_MESHES * mesh_degrees)


def _alike(shells: list[Indices], radii: Real) -> bool:
    return bool(np.ptp([1 / np.median(radii[shell]) for shell in shells]) <= _ALIKE_PER_METRE)


def _repeats(known: Real, directions: Real) -> bool:
    """Whether most `directions` are `known` ones, give or take a tracker's error."""
    distinct = np.unique(known.round(4), axis=0)
    spacing = np.degrees(np.median(KDTree(distinct).query(distinct, k=[2])[0]))
    reach = min(_REPEAT_DEGREES, _REPEAT_SHARE_OF_SPACING * spacing)
    return bool(np.mean(nearest(known, directions)[1] < reach) > 0.5)


def _without_repeats(shells: list[Indices], labels: Indices) -> list[Indices]:
    """Where shells overlap, a direction comes from the first that has it."""
    kept = shells[:1]
    for shell in shells[1:]:
        kept.append(shell[~np.isin(labels[shell], labels[np.concatenate(kept)])])
    return kept


def _shells(radii: Real, labels: Indices) -> list[Indices]:
    """Groups of rows, nearest first. Radii that merely jitter stay together."""
    shells: list[Indices] = []
    pending = [np.argsort(radii)]
    while pending:
        rows = pending.pop()
        if split := _shell_boundary(radii[rows], labels[rows]):
            pending += [rows[split:], rows[:split]]
        else:
            shells.append(rows)
    return shells


def _shell_boundary(ascending: Real, labels: Indices) -> int:
    """How many of these radii lie inside a boundary between shells; 0 if they are one shell."""
    if len(ascending) < 2:
        return 0
    steps = ascending[1:] / ascending[:-1]
    split = int(np.argmax(steps)) + 1
    if steps.max() > _JITTER_STEP:
        return split
    # A grid that is measured again at a slightly different radius is not jitter.
    repeated = len(np.intersect1d(labels[:split], labels[split:])) / len(np.unique(labels))
    if steps.max() > _EXACT_STEP and repeated >= _REPEATED_SHARE:
        return split
    # Radii that vary freely, as from a hand-held loudspeaker, are taken in bands from outside.
    near, far = np.quantile(ascending, [0.05, 0.95])
    if far > _JITTER_SPREAD * near:
        return int(np.searchsorted(ascending, far / _JITTER_SPREAD))
    return 0
