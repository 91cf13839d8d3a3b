"""Models that need no training."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import onnx

from hrtf_export.graph.onnx_file import onnx_bytes
from hrtf_trainer.acoustics.directions import SPEED_OF_SOUND, even_directions
from hrtf_trainer.acoustics.rigid_sphere import sphere_path
from hrtf_trainer.delay.network import delay_through
from hrtf_trainer.measurements.metrics import score
from hrtf_trainer.measurements.responses import Measurements, Source
from hrtf_trainer.model.field import Field, Networks
from hrtf_trainer.model.fitted import FittedModel
from hrtf_trainer.options import FitOptions
from hrtf_trainer.prior.advice import advise
from hrtf_trainer.training.guide_targets import guide_arrivals, guide_envelopes


def with_metadata(data, metadata):
    graph = onnx.load_from_string(data)
    onnx.helper.set_model_props(graph, metadata)
    return graph.SerializeToString()


def random_networks(rng, count, sizes, scale=1.0, offset=0.0):
    weights = [rng.normal(0, a**-0.5, (count, a, b)) for a, b in pairwise(sizes)]
    biases = [rng.normal(0, 0.3, (count, b)) for b in sizes[1:]]
    weights[-1] *= scale
    biases[-1] = biases[-1] * scale + offset
    return Networks(*(tuple(a.astype(np.float32) for a in group) for group in (weights, biases)))


def random_field(*, compact=False, sample_rate=48000, taps=32, widths=(8, 16), depth=3, seed=0):
    """Untrained weights: a bank with one band per width, or a trunk of the last width."""
    rng = np.random.default_rng(seed)
    frequencies = np.fft.rfftfreq(taps, 1 / sample_rate)
    if compact:
        bands = [random_networks(rng, 1, [3, *[widths[-1]] * depth, 4 * len(frequencies)])]
    else:
        bands = [
            random_networks(rng, 8 * len(bins), [3, *[width] * depth, 1])
            for bins, width in zip(np.array_split(frequencies, len(widths)), widths, strict=True)
        ]
    return Field(
        frequencies_hz=frequencies,
        sample_rate=float(sample_rate),
        taps=taps,
        delay=random_networks(rng, 1, [3, 24, 2], scale=5e-5, offset=2e-4),
        lead_seconds=3 / sample_rate,
        bands=tuple(bands),
        blend_width=0.1,
    )


def with_sphere_delays(field, radius_metres):
    """`field` with the delays of a rigid sphere whose ears are on the y axis."""
    directions = even_directions(500)
    path = sphere_path(np.outer(directions[:, 1], [1, -1])) + 1.2
    seconds = path * radius_metres / SPEED_OF_SOUND
    return replace(field, delay=delay_through(directions, seconds, None).network)


def model_of(field, distance_metres=None):
    """`field` as the result of a fit to its own output."""
    directions = even_directions(20)
    measurements = Measurements(
        directions=directions,
        spectra=field.spectra(directions),
        frequencies_hz=field.frequencies_hz,
        sample_rate=field.sample_rate,
        taps=field.taps,
        distance_metres=distance_metres,
        source=Source(name="random weights", licence="MIT"),
    )
    return FittedModel(
        field=field,
        measurements=measurements,
        options=FitOptions(),
        fit_scores=score(measurements.spectra, measurements),
    )


def guided(known, wanted, prior=None, sources=None):
    """The guide's own spectra [N, 2, L], which the networks would be trained on."""
    grid = np.vstack([wanted, even_directions(300)])
    advice = None if prior is None else advise(prior, known, grid)
    delay = delay_through(grid, guide_arrivals(known, grid, advice), known.sample_rate)
    envelopes = guide_envelopes(known, delay, grid, advice, sources)
    return (envelopes * delay.carrier(grid, known.frequencies_hz))[: len(wanted)]


def model_bytes(field, source=None, metres=1.2, **export_options):
    """An ONNX file of `field`, as if measured at `metres`."""
    fitted = model_of(field)
    measurements = replace(fitted.measurements, source=source or Source(), distance_metres=metres)
    return onnx_bytes(replace(fitted, measurements=measurements), **export_options)
