"""Streaming binaural rendering of moving sources."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from hrtf_runtime.arrays import Real, real_array
from hrtf_runtime.contract import AXES, time_base
from hrtf_runtime.directions import unit_vectors
from hrtf_runtime.errors import ArgumentError
from hrtf_runtime.filters import Filters
from hrtf_runtime.glide import Glide
from hrtf_runtime.model import HrtfModel, graph_of
from hrtf_runtime.motion import angles_of, distances_on_the_way, rotation_matrix, waypoints
from hrtf_runtime.near_field import checked_metres, measured_metres

# Whatever the blocks, motion is followed in steps of half this to all of it. It is rounded to a
# power of two in frames, which suits the usual block sizes and the FFT.
_LONGEST_STEP_SECONDS = 5.5e-3
_DIRECTIONS_PER_QUERY = 1024
_SAMPLE_RATES = (1_000, 768_000)
_LOUDEST_SAMPLE = 1e20


class Renderer:
    """Turns mono sources into one stereo signal for headphones, block by block.

    A renderer holds the state of one stream, so it serves one thread at a time. Any number of
    renderers may share a model. `sample_rate` is the audio's, by default the model's. Every
    source starts in front.

    Raises:
        ArgumentError: `model` is not an open model, `sources` is below 1, or the rate is outside
            1 to 768 kHz.
        ModelError: the model has only separate frequencies, and so no impulse responses.

    Example:
        >>> renderer = Renderer(HrtfModel("subject.onnx"), sample_rate=48000)
        >>> stereo = renderer.process(mono, azimuth=60, elevation=20)
        >>> soundfile.write("out.wav", stereo, renderer.sample_rate)
    """

    def __init__(
        self, model: HrtfModel, *, sources: int = 1, sample_rate: float | None = None
    ) -> None:
        if not isinstance(model, HrtfModel):
            raise ArgumentError("a Renderer takes an open model: Renderer(HrtfModel(path))")
        if not isinstance(sources, int | np.integer) or sources < 1:
            raise ArgumentError(f"sources must be a whole number, at least 1, not {sources!r}")
        rate = time_base(model.info)[0] if sample_rate is None else sample_rate
        low, high = _SAMPLE_RATES
        if not isinstance(rate, int | float | np.number) or not low <= rate <= high:
            raise ArgumentError(f"the sample rate must be from {low} to {high} Hz, not {rate!r}")
        self._sample_rate, self._sources, self._axes = float(rate), int(sources), model.info.axes
        self._longest_step = 1 << round(math.log2(_LONGEST_STEP_SECONDS * self._sample_rate))
        self._filters = Filters(model, self._sample_rate, self._sources, self._longest_step)
        self._history = np.zeros((self._sources, self._filters.fft_size), np.float32)

        self._world_directions: Real = np.tile(AXES[self._axes][:, 0], (self._sources, 1))
        self._at_listener = np.zeros((self._sources, 1), bool)
        # Azimuth and elevation as given, since a vector at a pole has no azimuth to keep.
        self._angles: tuple[Real, Real] | None = None
        self._rotation: Real = np.eye(3)
        self._unplaced = np.ones(self._sources, bool)
        self._graph, self._has_distances = graph_of(model), False
        self._wanted_metres = np.full(self._sources, measured_metres(model.info))
        # The step under way: where it ends, its filters, and their weights in the frames left.
        self._directions = self._world_directions.copy()
        self._metres = self._wanted_metres.copy()
        self._glide = Glide(self._filters, self._filters.parts(self._directions))
        self._weights: Real = np.empty((1, 0), np.float32)

    @property
    def sample_rate(self) -> float:
        """The audio's rate in Hz: an `int` if it is whole, as sound file libraries want it."""
        return int(self._sample_rate) if self._sample_rate.is_integer() else self._sample_rate

    @property
    def latency_samples(self) -> int:
        """Added to the model's own delays: 0 at the model's rate, about 1 ms at any other."""
        return self._filters.latency_samples

    @property
    def tail_samples(self) -> int:
        """How long the output goes on after the input. Process this much silence to finish."""
        return self._filters.taps - 1

    def process(
        self,
        block: ArrayLike,
        direction: ArrayLike | None = None,
        *,
        azimuth: ArrayLike | None = None,
        elevation: ArrayLike | None = None,
        orientation: ArrayLike | None = None,
        distance: ArrayLike | None = None,
    ) -> Real:
        """Render the next `block` of samples: [frames, sources], or [frames] for one source.

        The directions and distances, one for all sources or one each, are given as for `HrtfModel`.
        They say where sources are at the end of the block; in the first block, from its start.
        `orientation` turns the head: a quaternion (x, y, z, w) or a rotation matrix, in the
        model's axes. What is left out stays as it was, also one of the two angles.

        Returns:
            float32 [frames, 2], the left ear and the right. It is not limited or scaled.

        Raises:
            ArgumentError: a shape is wrong, a sample or direction is NaN or infinite, a distance
                is NaN or negative, or `orientation` is not a rotation. Nothing is then changed.

        Example:
            >>> renderer = Renderer(model, sources=2)
            >>> renderer.process(np.zeros((256, 2)), azimuth=[30, -90], elevation=10).shape
            (256, 2)
        """
        signals = self._checked(block)
        metres = None if distance is None else checked_metres(distance)
        if metres is not None:
            self._check_count(metres, "distances")
            self._graph.warn_of_assumption(stacklevel=2)
        goal = self._aim(direction, azimuth, elevation, orientation)
        if metres is not None:
            self._wanted_metres[:], self._has_distances = metres, True
        if self._unplaced.any():
            self._place(goal)
        frames = signals.shape[1]
        stereo = np.empty((frames, 2), np.float32)
        done = min(frames, self._weights.shape[1])
        if done:
            stereo[:done] = self._convolve(signals[:, :done])
        for weights in self._steps(goal, frames - done, frames):
            self._weights, length = weights, weights.shape[1]
            stereo[done : done + length] = self._convolve(signals[:, done : done + length])
            done += length
        return stereo

    def reset(self, source: int | None = None) -> None:
        """Cut off one source's sound, or all. It then starts at its next direction at once.

        Raises:
            ArgumentError: there is no such source.

        Example:
            >>> renderer.reset(0)
            >>> stereo = renderer.process(block, azimuth=[90, 0])  # the first does not travel
        """
        if source is not None and not (
            isinstance(source, int | np.integer) and 0 <= source < self._sources
        ):
            raise ArgumentError(f"source must be from 0 to {self._sources - 1}, not {source!r}")
        rows = slice(None) if source is None else int(source)
        self._history[rows] = 0
        self._unplaced[rows] = True
        if self._unplaced.all():
            self._weights = self._weights[:, :0]

    def _checked(self, block: ArrayLike) -> Real:
        """The samples as [sources, frames]."""
        is_float32 = isinstance(block, np.ndarray) and block.dtype == np.float32
        samples = np.asarray(block) if is_float32 else real_array(block, "block")
        if samples.ndim == 1 and self._sources == 1:
            samples = samples[:, None]
        if samples.ndim != 2 or samples.shape[1] != self._sources:
            raise ArgumentError(
                f"block must have shape [frames, {self._sources}], a column for each source, "
                f"not {list(samples.shape)}"
            )
        if samples.size and not -_LOUDEST_SAMPLE < samples.min() <= samples.max() < _LOUDEST_SAMPLE:
            raise ArgumentError("the audio holds NaN, infinite or absurdly large samples")
        return samples.T

    def _aim(
        self,
        direction: ArrayLike | None,
        azimuth: ArrayLike | None,
        elevation: ArrayLike | None,
        orientation: ArrayLike | None,
    ) -> Real:
        """Keep what is given, and return the directions [S, 3] as seen from the head."""
        rotation = self._rotation if orientation is None else rotation_matrix(orientation)
        if not (direction is None and azimuth is None and elevation is None):
            if direction is None:
                azimuth, elevation = self._both_angles(azimuth, elevation)
            vectors = unit_vectors(direction, azimuth, elevation, self._axes)
            self._check_count(vectors[..., 0])
            self._angles = None
            if direction is None:
                self._angles = np.array(azimuth, float), np.array(elevation, float)
            self._world_directions[:] = vectors
            self._at_listener[:] = direction is not None and ~np.any(direction, -1, keepdims=True)
        self._rotation = rotation
        front = AXES[self._axes][:, 0]
        return np.where(self._at_listener, front, self._world_directions @ rotation)

    def _both_angles(
        self, azimuth: ArrayLike | None, elevation: ArrayLike | None
    ) -> tuple[ArrayLike, ArrayLike]:
        """The angles given, with the one that is left out as it was."""
        if azimuth is not None and elevation is not None:
            return azimuth, elevation
        for name, given in (("azimuth", azimuth), ("elevation", elevation)):
            if given is not None:
                self._check_count(real_array(given, name))
        kept = self._angles or angles_of(self._world_directions, self._axes)
        return kept[0] if azimuth is None else azimuth, kept[1] if elevation is None else elevation

    def _check_count(self, values: Real, name: str = "directions") -> None:
        if values.ndim == 1 and len(values) != self._sources:
            raise ArgumentError(
                f"there are {len(values)} {name} for {self._sources} source(s); "
                "give one for each, or one for all"
            )

    def _place(self, goal: Real) -> None:
        rows = np.flatnonzero(self._unplaced)
        self._metres[rows] = self._wanted_metres[rows]
        metres = self._metres[rows] if self._has_distances else None
        self._glide.place(rows, self._filters.parts(goal[rows], metres))
        self._directions[rows] = goal[rows]
        self._unplaced[:] = False

    def _steps(self, goal: Real, frames: int, block_frames: int) -> Iterator[Real]:
        """Begin, one by one, the steps that cover the next `frames` frames; yield their weights."""
        if frames == 0:
            return
        turning = (goal != self._directions).any(axis=1)
        moving = np.flatnonzero(turning | (self._wanted_metres != self._metres))
        missing = self._longest_step // 2 + 1 - frames
        if missing > 0 and (len(moving) or not self._glide.at_rest):
            # Too short to be smooth, so it runs on to the end of a later block of this size.
            frames += math.ceil(missing / block_frames) * block_frames
            frames = min(frames, self._longest_step)  # a second step would start past the block
        count = math.ceil(frames / self._longest_step)
        edges = np.arange(count + 1) * frames // count
        lengths = (edges[1:] - edges[:-1]).tolist()
        if not len(moving):
            yield from (self._glide.step(length, moving, None) for length in lengths)
            return
        start, seconds = self._directions[moving], edges[1:] / self._sample_rate
        ends = self._metres[moving], self._wanted_metres[moving]
        at_once = max(1, _DIRECTIONS_PER_QUERY // len(moving))
        for first in range(0, count, at_once):
            batch = slice(first, first + at_once)
            path = waypoints(start, goal[moving], seconds[batch], seconds[-1], self._axes)
            metres = None
            if self._has_distances:
                metres = distances_on_the_way(*ends, seconds[batch], seconds[-1])
                self._metres[moving] = metres[-1]
            for length, parts in zip(
                lengths[batch], self._filters.parts(path, metres), strict=True
            ):
                yield self._glide.step(length, moving, parts)
        self._directions[moving] = path[-1]

    def _convolve(self, signals: Real) -> Real:
        """[frames, 2] for `signals` [S, frames] that lie within the step under way."""
        frames = signals.shape[1]
        self._history[:, :-frames] = self._history[:, frames:]
        self._history[:, -frames:] = signals
        outputs = self._filters.mix(self._history, self._glide.tiers)[..., -frames:]
        weights, self._weights = self._weights[:, :frames], self._weights[:, frames:]
        return np.asarray((outputs * weights[:, None]).sum(axis=0).T)
