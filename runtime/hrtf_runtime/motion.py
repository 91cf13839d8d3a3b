"""How sources travel between the directions that a caller gives."""

import numpy as np
from numpy.typing import ArrayLike

from hrtf_runtime.arrays import Real, real_array
from hrtf_runtime.contract import AXES
from hrtf_runtime.errors import ArgumentError

# Any faster, and the change of delay is heard as a chirp.
MOST_TURNS_PER_SECOND = 10
# Distances move in closeness, 1 / (metres + offset), with which the sound changes about evenly.
_OFFSET_METRES = 0.1
_MOST_CLOSENESS_PER_SECOND = 200


def waypoints(start: Real, goal: Real, seconds: Real, arrival_seconds: float, axes: str) -> Real:
    """[T, S, 3]: where sources are after `seconds` [T], between unit vectors [S, 3].

    Each follows the great circle at a steady speed, and is late if that would be too fast.
    """
    cosine = (start * goal).sum(axis=1, keepdims=True)
    heading = goal - cosine * start
    sine = np.sqrt((heading * heading).sum(axis=1, keepdims=True))
    angle = np.arctan2(sine, cosine)
    if (in_line := sine[:, 0] < 1e-6).any():
        heading[in_line], sine[in_line] = _level_heading(start[in_line], axes), 1
    times = seconds[:, None, None]
    turned = np.minimum(
        angle * (times / arrival_seconds), 2 * np.pi * MOST_TURNS_PER_SECOND * times
    )
    return np.where(turned >= angle, goal, np.cos(turned) * start + np.sin(turned) / sine * heading)


def distances_on_the_way(start: Real, goal: Real, seconds: Real, arrival_seconds: float) -> Real:
    """[T, S]: as `waypoints`, for metres [S]."""
    first, last = 1 / (start + _OFFSET_METRES), 1 / (goal + _OFFSET_METRES)
    gap, times = np.abs(last - first), seconds[:, None]
    moved = np.minimum(gap * (times / arrival_seconds), _MOST_CLOSENESS_PER_SECOND * times)
    closeness = np.maximum(first + np.sign(last - first) * moved, 1e-30)
    return np.where(moved >= gap, goal, np.maximum(1 / closeness - _OFFSET_METRES, 0))


def _level_heading(start: Real, axes: str) -> Real:
    """Every way leads to the opposite direction. Keep level, where heads are best measured."""
    front, left, up = AXES[axes].T
    heading = np.outer(start @ front, left) - np.outer(start @ left, front)
    heading[np.abs(start @ up) > 1 - 1e-12] = front
    return np.asarray(heading / np.linalg.norm(heading, axis=1, keepdims=True))


def angles_of(vectors: Real, axes: str) -> tuple[Real, Real]:
    """Azimuths and elevations [S] in degrees, of vectors [S, 3] in the frame `axes`."""
    front, left, up = (vectors @ AXES[axes]).T
    return np.degrees(np.arctan2(left, front)), np.degrees(np.arctan2(up, np.hypot(front, left)))


def rotation_matrix(orientation: ArrayLike) -> Real:
    """[3, 3] with ``world = matrix @ head``, from itself or from a quaternion (x, y, z, w)."""
    values = real_array(orientation, "orientation")
    if values.shape not in ((4,), (3, 3)):
        raise ArgumentError(
            "orientation must be a quaternion (x, y, z, w) or a 3 by 3 rotation matrix, "
            f"not of shape {list(values.shape)}"
        )
    if not np.isfinite(values).all() or not values.any():
        raise ArgumentError("orientation must be finite and not zero; (0, 0, 0, 1) faces front")
    if values.ndim == 2:
        if np.abs(values @ values.T - np.eye(3)).max() > 1e-2 or np.linalg.det(values) < 0:
            raise ArgumentError("orientation is not a rotation: it scales, shears or mirrors")
        left, _, right = np.linalg.svd(values)
        return np.asarray(left @ right)
    x, y, z, w = (values / np.abs(values).max()).tolist()
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.asarray(np.eye(3) + 2 * (w * cross + cross @ cross) / (x * x + y * y + z * z + w * w))
