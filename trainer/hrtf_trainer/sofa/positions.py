"""Where each source stood, as the listener saw it."""

import math
import re
from contextlib import suppress

import numpy as np

from hrtf_trainer.acoustics.directions import from_azimuth_elevation
from hrtf_trainer.arrays import Real
from hrtf_trainer.sofa.container import SofaFile
from hrtf_trainer.sofa.conventions import Layout
from hrtf_trainer.sofa.findings import Findings, Unusable, quoted
from hrtf_trainer.sofa.harmonics import sampling_grid

_METRES = {"m": 1.0, "metre": 1.0, "cm": 0.01, "centimetre": 0.01, "mm": 1e-3, "millimetre": 1e-3}
_DEGREES = {"degree": 1.0, "deg": 1.0, "°": 1.0, "radian": 180 / np.pi, "rad": 180 / np.pi}
_FULL_TURN_RADIANS = 2 * np.pi + 0.01
_FRONT, _UP = np.array([[1.0, 0, 0]]), np.array([[0, 0, 1.0]])


def source_positions(file: SofaFile, layout: Layout, findings: Findings) -> Real:
    """[rows, 3] in metres from the head: +x front, +y left, +z up. NaN where unknown."""
    sources = (
        _sampling_points(file, layout, findings)
        if layout.harmonics
        else _sources(file, layout, findings)
    )
    origin, view, up = _listener(file, layout, findings)
    if layout.harmonics:  # they are centred on the listener, wherever that is
        origin = 0 * origin
    if _spread(sources) < 1.02 and _spread(sources - origin) > 1.25:
        findings.doubts.append(
            "has its sources on a sphere around the origin, but ListenerPosition elsewhere; the "
            "listener was taken to be at the sphere's centre. Check ListenerPosition"
        )
    else:
        sources = sources - origin
    frame = _frame(view, up)
    if not np.isfinite(frame).all(axis=(-2, -1)).any():
        raise Unusable("has ListenerUp parallel to ListenerView; correct one of them")
    if not np.allclose(frame, np.eye(3), atol=1e-6) or np.nanmax(np.abs(origin)) > 1e-6:
        findings.notes.append("Directions were taken relative to the moved or turned listener.")
    relative = (frame @ sources[..., None])[..., 0]
    return np.broadcast_to(relative, (layout.measurements, layout.directions, 3)).reshape(-1, 3)


def harmonics_radii(file: SofaFile, layout: Layout) -> Real | None:
    """[M or 1] in metres, of a set of spherical harmonics; None where the file gives none."""
    with suppress(Unusable):
        axes = {"M": layout.measurements, "E": layout.emitters, "C": 3}
        # The radius is the last of three coordinates, or the only one.
        radii = file.values("EmitterPosition", axes)[:, 0, -1]
        words = re.findall(r"[a-z]+", file.text("Units", of="EmitterPosition").lower())
        unit = words[-1].replace("meter", "metre").removesuffix("s") if words else "m"
        if (radii > 0).all():
            return radii * _METRES.get(unit, 1.0)
    return None


def _sampling_points(file: SofaFile, layout: Layout, findings: Findings) -> Real:
    """[M or 1, D, 3]: where spherical harmonics are sampled, from their centre."""
    grid, radii = sampling_grid(layout.emitters), harmonics_radii(file, layout)
    findings.notes.append(
        f"Spherical harmonics up to order {math.isqrt(layout.emitters) - 1} were sampled at "
        f"{len(grid):,} directions."
    )
    points = grid[None] if radii is None else grid * radii[:, None, None]
    return _in_room_axes(points, file, layout, findings)


def _sources(file: SofaFile, layout: Layout, findings: Findings) -> Real:
    """[M or 1, E or 1, 3] in the room: each source's position, plus its emitters' offsets."""
    sources = _points(file, "SourcePosition", layout, findings)
    if layout.emitters > 1:
        offsets = _points(file, "EmitterPosition", layout, findings)
        return sources + _in_room_axes(offsets, file, layout, findings)
    # Most files with one emitter leave it at zero, and some fill it carelessly.
    try:
        offsets = _points(file, "EmitterPosition", layout, findings)
        if not np.nan_to_num(offsets).any() or (len(offsets) > 1 and np.allclose(offsets, sources)):
            return sources
        emitters = sources + _in_room_axes(offsets, file, layout, findings)
    except Unusable:
        return sources
    if len(offsets) == 1 and _spread(sources) < 1.02 and _spread(emitters) > 1.25:
        findings.doubts.append(
            "has its sources on a sphere, and an EmitterPosition that would move them off it; "
            "it was left out. Check EmitterPosition"
        )
        return sources
    findings.notes.append("EmitterPosition was added to SourcePosition.")
    return emitters


def _listener(file: SofaFile, layout: Layout, findings: Findings) -> list[Real]:
    """Position, view and up, each [M or 1, 1, 3]."""
    defaults = {"ListenerPosition": 0 * _UP, "ListenerView": _FRONT, "ListenerUp": _UP}
    found, missing = [], []
    for name, default in defaults.items():
        points = _points(file, name, layout, findings) if file.has(name) else np.nan * default
        valid = np.isfinite(points).all(axis=-1) & (points.any(axis=-1) | ~default.any())
        optional = layout.convention.startswith("General") and not file.has(name) and default.any()
        if not valid.any() and not optional:
            missing.append(name)
        found.append(points if valid.any() else default[None])
    if missing:
        findings.doubts.append(
            f"has no usable {' or '.join(missing)}; the default was assumed (at the origin, "
            "facing +x, +z up). Correct the file if the listener stood otherwise"
        )
    return found


def _in_room_axes(offsets: Real, file: SofaFile, layout: Layout, findings: Findings) -> Real:
    """`offsets` [M or 1, E, 3] are in the source's own axes."""
    view, up = (
        _points(file, name, layout, findings) if file.has(name) else default
        for name, default in (("SourceView", _FRONT), ("SourceUp", _UP))
    )
    frame = _frame(view, up)
    if not np.isfinite(frame).all(axis=(-2, -1)).any():
        return offsets
    return np.asarray((offsets[..., None, :] @ frame)[..., 0, :])


def _frame(view: Real, up: Real) -> Real:
    """[..., 3, 3] whose rows point front, left and up."""
    front = _unit(view)
    left = _unit(np.cross(_unit(up), front))
    return np.stack(np.broadcast_arrays(front, left, np.cross(front, left)), axis=-2)


def _unit(vectors: Real) -> Real:
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.asarray(vectors / np.where(lengths > 1e-6, lengths, np.nan))


def _spread(points: Real) -> float:
    radii = np.linalg.norm(points, axis=-1)
    radii = radii[radii > 0]
    return float(radii.max() / radii.min()) if radii.size > 3 else np.nan


def _points(file: SofaFile, name: str, layout: Layout, findings: Findings) -> Real:
    """A position or a vector as Cartesian metres, [M or 1, E or 1, 3]."""
    emitters = layout.emitters if name == "EmitterPosition" else 1
    values = file.values(name, {"M": layout.measurements, "E": emitters, "C": 3})
    if values.shape[-1] != 3:
        raise Unusable(f"has {name} without three coordinates; export it again from its source")
    values = np.where(np.isfinite(values), values, np.nan)
    if name.endswith("View") and (values == _FRONT).all():
        return values  # the default left under a spherical Type, not an azimuth of 1° at radius 0
    described = name
    if name.endswith("Up") and not file.text("Type", of=name):
        # An up vector shares its view's Type, but writers leave [0, 0, 1] whatever that is.
        if (values == _UP).all():
            return values
        described = name.removesuffix("Up") + "View"
    spherical, degrees, metres = _coordinates(file, described)
    # Only a source's place has a look to check, and only where it is known.
    placed = name in ("SourcePosition", "EmitterPosition") and np.isfinite(values).all(-1).any()
    if not spherical:
        if placed:
            _check_cartesian(values, name)
        return values * metres
    angles: Real = values[..., :2] * degrees
    if placed:
        angles = _checked_angles(values, degrees, name, findings)
    radii = 1.0 if name.endswith(("View", "Up")) else values[..., 2:] * metres
    if name.endswith(("View", "Up")) and not values.any():
        radii = 0.0
    return from_azimuth_elevation(angles[..., 0], angles[..., 1]) * radii


def _coordinates(file: SofaFile, name: str) -> tuple[bool, Real, float]:
    """Whether spherical, degrees per unit of each angle [2], and metres per unit of length."""
    kind, units = file.text("Type", of=name).lower(), file.text("Units", of=name)
    words = re.findall(r"[a-z°]+", units.lower().replace("meter", "metre"))
    words = [word.removesuffix("s") for word in words]
    if unknown := [word for word in words if word not in _METRES | _DEGREES]:
        if name.endswith(("View", "Up")) and kind == "cartesian":  # only its direction matters
            return False, np.ones(2), 1.0
        raise Unusable(
            f"gives {name} in the unknown unit {quoted(unknown[0])}; "
            "set its Units to 'metre' or 'degree, degree, metre'"
        )
    angles = [_DEGREES[word] for word in words if word in _DEGREES]
    lengths = [_METRES[word] for word in words if word in _METRES]
    if not kind:
        kind = "spherical" if angles or (name == "SourcePosition" and not lengths) else "cartesian"
    if kind not in ("spherical", "cartesian"):
        raise Unusable(
            f"gives {name} the Type {quoted(kind)}; convert it to 'spherical' or 'cartesian'"
        )
    return kind == "spherical", np.resize(angles or [1.0], 2), lengths[-1] if lengths else 1.0


def _check_cartesian(values: Real, name: str) -> None:
    """Azimuths read as x would put sources of one height at wildly different distances."""
    x, height = np.abs(values[..., 0]), values[..., 2]
    level = np.nanmin(height) > 0 and np.nanmax(height) < 10 and np.nanstd(height) < 0.1
    if level and np.nanmax(x) > 60 and _spread(values) > 2:
        raise Unusable(
            f"says that {name} is cartesian, but it looks like azimuth, elevation and radius; "
            "set its Type to 'spherical' and its Units to 'degree, degree, metre'"
        )


def _checked_angles(values: Real, degrees_per_unit: Real, name: str, findings: Findings) -> Real:
    """[..., 2] in degrees, where the values are more credible than the units."""
    if np.mean(values[..., 2] < 0) > 0.1:
        raise Unusable(
            f"says that {name} is spherical, but has negative radii; if it holds x, y and z, "
            "set its Type to 'cartesian' and its Units to 'metre'"
        )
    stored = values[..., :2]
    largest, varied = np.nanmax(np.abs(stored)), np.nanstd(stored, axis=(0, 1)).max() > 0.1
    angles: Real = stored * degrees_per_unit
    if (degrees_per_unit == 1).all() and largest <= _FULL_TURN_RADIANS and varied:
        angles = np.degrees(stored)
        findings.doubts.append(
            f"says that {name} is in degrees, but no angle exceeds {largest:.2f}; they were read "
            "as radians. Set its Units to 'radian, radian, metre'"
        )
    elif (degrees_per_unit != 1).all() and largest > 2 * _FULL_TURN_RADIANS:
        angles = stored
        findings.doubts.append(
            f"says that {name} is in radians, but angles reach {largest:.0f}; they were read "
            "as degrees. Set its Units to 'degree, degree, metre'"
        )
    if (np.cos(np.radians(angles[..., 1])) < -0.01).any():
        findings.doubts.append(
            "has elevations beyond the poles, which were taken to continue over them. If they "
            "are colatitudes or interaural-polar angles, convert them to azimuth and elevation"
        )
    return angles
