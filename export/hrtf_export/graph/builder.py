"""A thin notation for writing ONNX nodes as expressions."""

from typing import Any

import numpy as np
import onnx
from numpy.typing import ArrayLike
from onnx import helper, numpy_helper

# The newest that Unity's inference package and ONNX Runtime 1.14 both load.
_OPSET = 15
_IR_VERSION = 8

Shape = list[int | str]


class GraphBuilder:
    """Collects nodes and constants; every method returns the name of the value it made."""

    def __init__(self) -> None:
        self._nodes: list[onnx.NodeProto] = []
        self._constants: list[onnx.TensorProto] = []

    def op(self, kind: str, *inputs: str, name: str | None = None, **attributes: Any) -> str:
        name = name or f"{kind}{len(self._nodes)}"
        self._nodes.append(helper.make_node(kind, inputs, [name], **attributes))
        return name

    def floats(self, values: ArrayLike, name: str | None = None) -> str:
        return self._constant(np.asarray(values, np.float32), name)

    def integers(self, values: ArrayLike, name: str | None = None) -> str:
        return self._constant(np.asarray(values, np.int64), name)

    def reshape(self, value: str, *shape: int, name: str | None = None) -> str:
        return self.op("Reshape", value, self.integers(shape), name=name)

    def to_float(self, value: str) -> str:
        return self.op("Cast", value, to=onnx.TensorProto.FLOAT)

    def to_integer(self, value: str) -> str:
        return self.op("Cast", value, to=onnx.TensorProto.INT64)

    def model(self, inputs: dict[str, Shape], outputs: dict[str, Shape]) -> onnx.ModelProto:
        declared = [
            [helper.make_tensor_value_info(n, onnx.TensorProto.FLOAT, s) for n, s in side.items()]
            for side in (inputs, outputs)
        ]
        return helper.make_model(
            helper.make_graph(self._nodes, "hrtf", declared[0], declared[1], self._constants),
            opset_imports=[helper.make_opsetid("", _OPSET)],
            ir_version=_IR_VERSION,
            producer_name="hrtf-pinn",
        )

    def _constant(self, values: np.ndarray[Any, Any], name: str | None) -> str:
        name = name or f"c{len(self._constants)}"
        self._constants.append(numpy_helper.from_array(values, name))
        return name
