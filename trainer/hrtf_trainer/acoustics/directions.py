"""Directions on the sphere, in SOFA's frame: +x front, +y left, +z up."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from hrtf_trainer.arrays import Indices, Real

SPEED_OF_SOUND = 343.0


def from_azimuth_elevation(azimuth_degrees: ArrayLike, elevation_degrees: ArrayLike) -> Real:
    """Unit vectors [..., 3]; azimuth turns from the front toward the left."""
    azimuth, elevation = np.broadcast_arrays(
        np.radians(azimuth_degrees), np.radians(elevation_degrees)
    )
    flat = np.cos(elevation)
    return np.stack([flat * np.cos(azimuth), flat * np.sin(azimuth), np.sin(elevation)], axis=-1)


def to_azimuth_elevation(directions: Real) -> tuple[Real, Real]:
    """Degrees: azimuth from 0 to 360, elevation from -90 to 90."""
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arctan2(z, np.hypot(x, y)))


def mirrored(directions: Real) -> Real:
    """Left and right exchanged."""
    return np.asarray(directions * [1.0, -1.0, 1.0])


def even_directions(count: int) -> Real:
    """[count, 3], spread evenly over the sphere on a Fibonacci spiral."""
    index = np.arange(count) + 0.5
    elevation = np.degrees(np.arcsin(1 - 2 * index / count))
    return from_azimuth_elevation(index * 180 * (3 - np.sqrt(5)), elevation)


def nearest(known: Real, wanted: Real) -> tuple[Indices, Real]:
    """For each wanted direction, the row of the closest known one and the angle in degrees."""
    chords, rows = KDTree(known).query(wanted)
    return rows, np.degrees(2 * np.arcsin(np.minimum(chords / 2, 1)))
