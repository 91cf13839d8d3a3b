"""Queries of one model, the same whichever export options it has."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hrtf_runtime.arrays import Complex, Real
from hrtf_runtime.contract import ModelInfo, time_base
from hrtf_runtime.directions import unit_vectors
from hrtf_runtime.errors import ArgumentError
from hrtf_runtime.graph import Graph
from hrtf_runtime.near_field import checked_metres
from hrtf_runtime.session import ModelSource

# Bounds the graph's working memory, which ONNX Runtime's arena never gives back.
_DIRECTIONS_AT_ONCE = 128


class HrtfModel:
    """An exported model, from a path or the file's bytes. Threads may share one.

    A query takes vectors toward the source, [3] or [N, 3], of any length and in the frame
    ``info.axes``; the zero vector means front. Or it takes `azimuth` (from the front toward the
    left) and `elevation` in degrees, as numbers or [N]; one left out is 0. The result for a
    single direction has no N axis. Ears are ordered left, right.

    `distance` is in metres from the centre of the head, a number or [N]; without it a source is
    where the measurements were made. It changes what the head does to a near source, and leaves
    out the loss of level and the time of flight. See docs/distance.md.

    `threads` is how many ONNX Runtime may use within one query. A model can be pickled, as a
    process pool does; the copy carries the file's bytes.

    Raises:
        ModelError: the file is missing, damaged, of a newer version, or no HRTF model.
        ArgumentError: `source` is no path or bytes, or `threads` is out of range.

    Example::

        model = HrtfModel("subject.onnx")
        left, right = model.hrir(azimuth=60, elevation=20)
    """

    def __init__(self, source: ModelSource, *, threads: int = 1) -> None:
        self._graph = Graph(source, threads)

    @property
    def info(self) -> ModelInfo:
        """The file's metadata."""
        return self._graph.info

    def hrtf(
        self,
        direction: ArrayLike | None = None,
        *,
        azimuth: ArrayLike | None = None,
        elevation: ArrayLike | None = None,
        distance: ArrayLike | None = None,
        split_delay: bool = False,
    ) -> Complex:
        """Return spectra, complex64 [N, 2, L], at the L frequencies ``info.frequencies_hz``.

        With `split_delay`, each ear's `delay` is left out. Raises `ArgumentError` for a direction
        that is not finite, has the wrong shape, or lies beyond ±90° of elevation, and for a
        distance that is negative or NaN.

        Example::

            front, left = model.hrtf([[1, 0, 0], [0, 1, 0]])  # in SOFA's axes; each [2, L]
        """
        graph = self._graph
        places = self._places(direction, azimuth, elevation, distance)
        return _for_each(*places, lambda *rows: graph.spectra(*graph.run(*rows), split_delay))

    def hrir(
        self,
        direction: ArrayLike | None = None,
        *,
        azimuth: ArrayLike | None = None,
        elevation: ArrayLike | None = None,
        distance: ArrayLike | None = None,
        split_delay: bool = False,
    ) -> Real:
        """Return impulse responses, float32 [N, 2, taps], at ``info.sample_rate``.

        With `split_delay`, each ear's `delay` is left out. Raises `ArgumentError` as `hrtf` does,
        and `ModelError` for a model of separate frequencies, which has no impulse responses.

        Example::

            left, right = model.hrir(azimuth=90)  # a source at the left
        """
        time_base(self.info)
        graph = self._graph
        places = self._places(direction, azimuth, elevation, distance)
        return _for_each(*places, lambda *rows: graph.responses(*graph.run(*rows), split_delay))

    def delay(
        self,
        direction: ArrayLike | None = None,
        *,
        azimuth: ArrayLike | None = None,
        elevation: ArrayLike | None = None,
        distance: ArrayLike | None = None,
    ) -> Real:
        """Return each ear's delay in seconds, float32 [N, 2]. Raises as `hrtf` does.

        Example::

            left, right = model.delay(azimuth=90)
            interaural_seconds = right - left
        """
        graph = self._graph
        places = self._places(direction, azimuth, elevation, distance)
        return _for_each(*places, lambda *rows: graph.run(*rows)[1])

    def _places(
        self,
        direction: ArrayLike | None,
        azimuth: ArrayLike | None,
        elevation: ArrayLike | None,
        distance: ArrayLike | None,
    ) -> tuple[Real, Real | None]:
        """Unit vectors, [3] or [N, 3], and a distance for each if any was given."""
        vectors = unit_vectors(direction, azimuth, elevation, self.info.axes)
        if distance is None:
            return vectors, None
        metres = checked_metres(distance)
        if metres.ndim and vectors.ndim == 2 and len(metres) != len(vectors):
            raise ArgumentError(
                f"there are {len(metres)} distances for {len(vectors)} directions; "
                "give one for each, or one for all"
            )
        self._graph.warn_of_assumption(stacklevel=3)
        shape = metres.shape or vectors.shape[:-1]
        return np.broadcast_to(vectors, (*shape, 3)), np.broadcast_to(metres, shape)


def graph_of(model: HrtfModel) -> Graph:
    """The graph behind `model`, for the rest of this package."""
    return model._graph


def _for_each(
    vectors: Real, metres: Real | None, answer: Callable[[Real, Real | None], NDArray[Any]]
) -> NDArray[Any]:
    """Apply `answer`, which takes a modest batch, to one place or to any number."""

    def batch(rows: slice | None) -> NDArray[Any]:
        return answer(vectors[rows], None if metres is None else metres[rows])

    if vectors.ndim == 1:
        return batch(np.newaxis)[0, ...]
    if len(vectors) == 0:
        return answer(np.eye(1, 3), None)[:0]
    first = batch(slice(_DIRECTIONS_AT_ONCE))
    if len(first) == len(vectors):
        return first
    result = np.empty((len(vectors), *first.shape[1:]), first.dtype)
    result[:_DIRECTIONS_AT_ONCE] = first
    for start in range(_DIRECTIONS_AT_ONCE, len(vectors), _DIRECTIONS_AT_ONCE):
        rows = slice(start, start + _DIRECTIONS_AT_ONCE)
        result[rows] = batch(rows)
    return result
