"""How a field's weights are named and stored in the graph, and how they are read back.

Constants hold the arrays of `Field` as they are. The graph rearranges them with nodes that
engines fold away on loading, so the stored form does not depend on how the graph is tuned.
"""

from itertools import count, takewhile

import numpy as np
import onnx
from google.protobuf.message import DecodeError
from onnx import numpy_helper

from hrtf_export.graph.builder import GraphBuilder
from hrtf_runtime.contract import ModelInfo
from hrtf_trainer.arrays import Real
from hrtf_trainer.errors import InputError
from hrtf_trainer.model.field import Field, Networks

DELAY = "delay_network"
LEAD = "lead_seconds"
BLEND_WIDTH = "blend_width"

Layers = list[tuple[str, str]]


def band_name(index: int) -> str:
    return f"band{index}"


def store(graph: GraphBuilder, networks: Networks, name: str) -> Layers:
    """Add each layer's weight [G, inputs, outputs] and bias [G, outputs] as constants."""
    return [
        (graph.floats(weight, f"{name}.weight{layer}"), graph.floats(bias, f"{name}.bias{layer}"))
        for layer, (weight, bias) in enumerate(zip(networks.weights, networks.biases, strict=True))
    ]


def read_field(data: bytes) -> Field:
    """The weights of an exported model, in SOFA's frame whatever its export options."""
    try:
        model = onnx.load_model_from_string(data)
    except DecodeError as error:
        raise InputError("not an ONNX file; make a model with hrtf-export") from error
    info = ModelInfo.from_metadata({entry.key: entry.value for entry in model.metadata_props})
    arrays: dict[str, Real] = {
        tensor.name: numpy_helper.to_array(tensor)
        for tensor in model.graph.initializer
        if tensor.data_location == onnx.TensorProto.DEFAULT
    }
    try:
        names = takewhile(lambda name: f"{name}.weight0" in arrays, map(band_name, count(1)))
        return Field(
            frequencies_hz=np.array(info.frequencies_hz),
            sample_rate=info.sample_rate,
            taps=info.taps,
            delay=_networks(arrays, DELAY),
            lead_seconds=_lead_seconds(float(arrays[LEAD]), info.sample_rate),
            bands=tuple(_networks(arrays, name) for name in [band_name(0), *names]),
            blend_width=float(arrays[BLEND_WIDTH]) if info.networks > 1 else 0.0,
        )
    except KeyError as error:
        raise InputError(
            f"the model has no {error.args[0]}, so another tool has rewritten it; "
            "use the file that hrtf-export wrote"
        ) from error


def _lead_seconds(stored: float, sample_rate: float | None) -> float:
    return round(stored * sample_rate) / sample_rate if sample_rate else stored


def _networks(arrays: dict[str, Real], name: str) -> Networks:
    layers = [0, *takewhile(lambda layer: f"{name}.weight{layer}" in arrays, count(1))]
    return Networks(
        weights=tuple(arrays[f"{name}.weight{layer}"] for layer in layers),
        biases=tuple(arrays[f"{name}.bias{layer}"] for layer in layers),
    )
