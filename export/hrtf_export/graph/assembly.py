"""A field as one ONNX graph: direction, then delay and envelope, then the carrier."""

import numpy as np
import onnx

from hrtf_export.graph.bank import bank_envelopes
from hrtf_export.graph.builder import GraphBuilder, Shape
from hrtf_export.graph.distance import moved
from hrtf_export.graph.weights import DELAY, LEAD, Layers, band_name, store
from hrtf_runtime.contract import AXES
from hrtf_runtime.near_field import NearField
from hrtf_trainer.model.field import Field, real_bins


def build_graph(
    field: Field, *, output: str, split_delay: bool, axes: str, near: NearField | None = None
) -> onnx.ModelProto:
    """The graph of `Field.spectra` and `Field.delays_seconds`, without metadata.

    With `near` it takes a distance too.
    """
    graph = GraphBuilder()
    bins = len(field.frequencies_hz)
    unit = _unit_direction(graph, "direction", axes)
    delay = _dense(graph, store(graph, field.delay, DELAY), unit, name=None if near else "delay")
    envelopes = (_compact_envelopes if field.compact else bank_envelopes)(graph, field, unit)
    inputs: dict[str, Shape] = {"direction": ["N", 3]}
    if near:
        inputs["distance"] = ["N"]
        envelopes, delay = moved(graph, field, near, unit, envelopes, delay)
    seconds = graph.floats(field.lead_seconds, LEAD)
    if not split_delay:
        seconds = graph.op("Add", graph.reshape(delay, 0, 2, 1), seconds)
    real, imaginary = _with_carrier(graph, field, envelopes, seconds)
    shape: Shape
    if output == "hrir":
        assert field.taps is not None
        spectra = graph.op("Concat", real, imaginary, axis=2)
        graph.op("MatMul", spectra, _inverse_transform(graph, field.taps), name=output)
        shape = ["N", 2, field.taps]
    else:
        planes = graph.reshape(graph.op("Concat", real, imaginary, axis=1), 0, 2, 2 * bins)
        graph.reshape(graph.op("Transpose", planes, perm=[0, 2, 1]), 0, 2, bins, 2, name=output)
        shape = ["N", 2, bins, 2]
    return graph.model(inputs, {output: shape, delay: ["N", 2]})


def _unit_direction(graph: GraphBuilder, direction: str, axes: str) -> str:
    if axes != "sofa":
        direction = graph.op("MatMul", direction, graph.floats(AXES[axes]))
    # Scaled by the largest component first, so that no length overflows or vanishes squared.
    largest = graph.op("ReduceMax", graph.op("Abs", direction), axes=[1])
    is_zero = graph.op("Equal", largest, graph.floats(0))
    scaled = graph.op(
        "Where", is_zero, graph.floats([1, 0, 0]), graph.op("Div", direction, largest)
    )
    return graph.op("Div", scaled, graph.op("ReduceL2", scaled, axes=[1]))


def _dense(graph: GraphBuilder, layers: Layers, values: str, name: str | None = None) -> str:
    """One network."""
    first = graph.integers(0)
    for layer, (weight, bias) in enumerate(layers):
        values = graph.op(
            "Gemm",
            graph.op("Tanh", values) if layer else values,
            graph.op("Gather", weight, first),
            graph.op("Gather", bias, first),
            name=name if layer == len(layers) - 1 else None,
        )
    return values


def _compact_envelopes(graph: GraphBuilder, field: Field, unit: str) -> str:
    """[N, 4L], ordered (real, imaginary; ear; bin)."""
    *hidden, (weight, bias) = store(graph, field.bands[0], band_name(0))

    def planar(name: str) -> str:
        pairs = graph.reshape(name, -1, 2 * len(field.frequencies_hz), 2)
        return graph.op("Transpose", pairs, perm=[0, 2, 1])

    outputs = 4 * len(field.frequencies_hz)
    last = graph.reshape(planar(weight), 1, -1, outputs), graph.reshape(planar(bias), 1, outputs)
    return _dense(graph, [*hidden, last], unit)


def _with_carrier(
    graph: GraphBuilder, field: Field, envelopes: str, seconds: str
) -> tuple[str, str]:
    """The real and the imaginary part, each [N, 2, L], of the envelopes delayed by `seconds`."""
    has_phase = np.ones(len(field.frequencies_hz))
    has_phase[real_bins(field.frequencies_hz, field.taps)] = 0
    keep = graph.floats(has_phase)
    parts = graph.reshape(envelopes, 0, 2, 2, len(has_phase))
    real, imaginary = (graph.op("Gather", parts, graph.integers(i), axis=1) for i in (0, 1))
    imaginary = graph.op("Mul", imaginary, keep)
    phase = graph.op("Mul", seconds, graph.floats(2 * np.pi * field.frequencies_hz))
    cos, sin = graph.op("Cos", phase), graph.op("Mul", graph.op("Sin", phase), keep)
    return (
        graph.op("Add", graph.op("Mul", real, cos), graph.op("Mul", imaginary, sin)),
        graph.op("Sub", graph.op("Mul", imaginary, cos), graph.op("Mul", real, sin)),
    )


def _inverse_transform(graph: GraphBuilder, taps: int) -> str:
    """[2L, taps]: ``irfft`` as a matrix. Stored, it would outweigh a whole compact model."""
    bins = np.arange(taps // 2 + 1)
    turns = graph.op("Mul", graph.integers(bins[:, None]), graph.integers(np.arange(taps)))
    wrapped = graph.to_float(graph.op("Mod", turns, graph.integers(taps)))
    angle = graph.op("Mul", wrapped, graph.floats(2 * np.pi / taps))
    weight = np.where((bins == 0) | (2 * bins == taps), 1, 2)[:, None] / taps
    return graph.op(
        "Concat",
        graph.op("Mul", graph.op("Cos", angle), graph.floats(weight)),
        graph.op("Mul", graph.op("Sin", angle), graph.floats(-weight)),
        axis=0,
    )
