"""Reference inputs and outputs, with which the author of a port can check it."""

from typing import Any

import numpy as np

from hrtf_runtime.contract import AXES
from hrtf_runtime.model import HrtfModel, graph_of

# In SOFA's frame. Each of the last three catches a different mistake in a port.
_CASES = {
    "front": (1, 0, 0),
    "back": (-1, 0, 0),
    "left": (0, 1, 0),
    "right": (0, -1, 0),
    "up": (0, 0, 1),
    "down": (0, 0, -1),
    "front left up, not of unit length": (3, 2, 1),
    "just right of the median plane": (1, -0.03125, 0.25),
    "zero vector, which means front": (0, 0, 0),
}
_METRES = (1.0, 0.5, 0.25, 0.125, 8.0, 0.0625, 0.0)  # in turn, for a graph that takes them
_RELATIVE_TOLERANCE = 1e-4


def reference_vectors(model: HrtfModel) -> dict[str, Any]:
    """JSON-ready: directions in the model's axes, and the graph's own outputs for each.

    A port passes if no value differs by more than its output's entry in ``"tolerance"``.
    """
    info = model.info
    directions = np.array(list(_CASES.values())) @ AXES[info.axes].T + 0.0  # no -0.0
    metres = np.resize(_METRES, len(directions)) if info.distance_input else None
    results = graph_of(model).run(directions, metres)
    outputs = dict(zip((info.output, "delay"), results, strict=True))
    return {
        "format_version": info.format_version,
        "axes": info.axes,
        "output": info.output,
        "split_delay": info.split_delay,
        "sample_rate": info.sample_rate,
        "taps": info.taps,
        "tolerance": {
            name: float(f"{_RELATIVE_TOLERANCE * np.abs(values).max():.2g}")
            for name, values in outputs.items()
        },
        "vectors": [
            {"name": case, "direction": directions[row].tolist()}
            | ({} if metres is None else {"distance": float(metres[row])})
            # Through text, so that each number has float32's few digits.
            | {name: out[row].astype(str).astype(float).tolist() for name, out in outputs.items()}
            for row, case in enumerate(_CASES)
        ],
    }
