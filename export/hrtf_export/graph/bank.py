"""The per-frequency bank as grouped 1×1 convolutions, each half run only where it is needed.

Directions lie along the image's width, so a weight is loaded once for a whole batch. Channel
counts are padded to whole SIMD blocks, which lets ONNX Runtime fuse product, bias and tanh.
"""

import numpy as np

from hrtf_export.graph.builder import GraphBuilder
from hrtf_export.graph.weights import BLEND_WIDTH, Layers, band_name, store
from hrtf_trainer.model.field import Field, Networks

_BLOCK = 8  # floats in an AVX2 register
_WIDEST_BLOCK = 16  # in an AVX-512 one


def bank_envelopes(graph: GraphBuilder, field: Field, unit: str) -> str:
    """[N, 4L], ordered (real, imaginary; ear; bin), for unit directions [N, 3]."""
    stored = [store(graph, band, band_name(index)) for index, band in enumerate(field.bands)]
    order = graph.integers(_planar_order(field))
    no_output = graph.op("ConstantOfShape", graph.integers([1, 4 * len(field.frequencies_hz)]))
    left = _left_share(graph, field, unit)
    weighted = []
    for half, share in enumerate((left, graph.op("Sub", graph.floats(1), left))):
        needed = graph.reshape(graph.op("Greater", share, graph.floats(0)), -1)
        image = _as_image(graph, graph.op("Compress", unit, needed, axis=0))
        outputs = [
            _half_band(graph, band, layers, half, image)
            for band, layers in zip(field.bands, stored, strict=True)
        ]
        channels = sum(_padded_count(band) for band in field.bands)
        columns = graph.reshape(graph.op("Concat", *outputs, axis=1), channels, -1)
        rows = graph.op("Transpose", graph.op("Gather", columns, order), perm=[1, 0])
        # Back to N rows. One that this half skipped repeats a neighbour, at weight 0.
        places = graph.op("CumSum", graph.to_integer(needed), graph.integers(0))
        spread = graph.op("Gather", graph.op("Concat", no_output, rows, axis=0), places)
        weighted.append(graph.op("Mul", spread, share))
    return graph.op("Add", *weighted)


def _left_share(graph: GraphBuilder, field: Field, unit: str) -> str:
    """[N, 1]: `field.left_share`."""
    width = graph.floats(field.blend_width, BLEND_WIDTH)
    slope = graph.op("Div", graph.floats([[0.0], [0.5], [0.0]]), width)
    line = graph.op("Gemm", unit, slope, graph.floats([0.5]))
    ramp = graph.op("Clip", line, graph.floats(0), graph.floats(1))
    falling = graph.op("Gemm", ramp, graph.floats([[-2]]), graph.floats([3]))
    return graph.op("Mul", graph.op("Mul", ramp, ramp), falling)


def _as_image(graph: GraphBuilder, points: str) -> str:
    """[n, 3] as [1, 3, 1, n]. Conv takes no empty image, so n = 0 gives an empty batch."""
    count = graph.op("Gather", graph.op("Shape", points), graph.integers([0]))
    width = graph.op("Max", count, graph.integers([1]))
    shape = graph.op("Concat", graph.integers([-1, 3, 1]), width, axis=0)
    return graph.op("Reshape", graph.op("Transpose", points, perm=[1, 0]), shape)


def _half_band(graph: GraphBuilder, band: Networks, layers: Layers, half: int, image: str) -> str:
    """[1, networks, 1, n]: the outputs of one half of a band."""
    count, padded = band.count // 2, _padded_count(band)
    first, stop = graph.integers([half * count]), graph.integers([(half + 1) * count])

    def this_half(name: str, *padding: int) -> str:
        pads = [0] * (len(padding) + 1) + [padded - count, *padding]
        return graph.op("Pad", graph.op("Slice", name, first, stop), graph.integers(pads))

    for layer, (weight, bias) in enumerate(layers):
        _, inputs, outputs = band.weights[layer].shape
        last = layer == len(layers) - 1
        more_inputs = -inputs % _BLOCK if layer else 0
        more_outputs = 0 if last else -outputs % _BLOCK
        inputs += more_inputs
        kernel = graph.op("Transpose", this_half(weight, more_inputs, more_outputs), perm=[0, 2, 1])
        groups = padded if layer else 1
        if last:
            # One output a group would miss the fast kernel, so a block of networks shares one.
            blocks = graph.reshape(kernel, -1, _BLOCK, 1, inputs)
            kernel = graph.op("Mul", blocks, graph.floats(np.eye(_BLOCK)[:, :, None]))
            inputs, groups = inputs * _BLOCK, padded // _BLOCK
        image = graph.op(
            "Conv",
            image,
            graph.reshape(kernel, -1, inputs, 1, 1),
            graph.reshape(this_half(bias, more_outputs), -1),
            group=groups,
            kernel_shape=[1, 1],
        )
        if not last:
            image = graph.op("Tanh", image)
    return image


def _padded_count(band: Networks) -> int:
    """Networks in one half of a band, rounded up to whole blocks."""
    return -(-band.count // 2 // _WIDEST_BLOCK) * _WIDEST_BLOCK


def _planar_order(field: Field) -> list[int]:
    """Where each (part, ear, bin) lies among the channels of the concatenated bands."""
    start, places = 0, []
    for band in field.bands:
        places.append(start + np.arange(band.count // 2).reshape(2, -1, 2))
        start += _padded_count(band)
    return [int(place) for place in np.concatenate(places, axis=1).transpose(2, 0, 1).flat]
