"""The graph's `distance` input: `NearField.move` in ONNX operators."""

import numpy as np
from numpy.typing import ArrayLike

from hrtf_export.graph.builder import GraphBuilder
from hrtf_runtime.near_field import MOST_NEARNESS, POLYNOMIALS, SPEED_OF_SOUND, NearField
from hrtf_trainer.acoustics.carrier import carrier
from hrtf_trainer.model.field import Field


def moved(
    graph: GraphBuilder, field: Field, near: NearField, unit: str, envelopes: str, delay: str
) -> tuple[str, str]:
    """The `envelopes` [N, 4L] and the `delay` [N, 2] of `unit` directions, at the distance."""
    op, floats = graph.op, graph.floats
    radius = near.radius_metres
    innermost = floats(radius / MOST_NEARNESS)
    metres = graph.reshape("distance", -1, 1, 1)
    cosines = graph.reshape(op("MatMul", unit, floats([[0, 0], [1, -1], [0, 0]])), 0, 2, 1)
    change = op(
        "Sub",
        _from_far_away(graph, cosines, op("Div", floats(radius), op("Max", metres, innermost))),
        _from_far_away(graph, cosines, floats(radius / near.own_metres)),
    )
    outside = op("Clip", op("Div", metres, innermost), floats(0), floats(1))

    def toward_centre(values: str, at_centre: ArrayLike) -> str:
        return op(
            "Add", floats(at_centre), op("Mul", outside, op("Sub", values, floats(at_centre)))
        )

    gains = toward_centre(op("Exp", op("Gather", change, graph.integers([0, 1, 2]), axis=2)), 1)
    detour = op("Gather", change, graph.integers([3]), axis=2)
    delay = op(
        "Add", graph.reshape(delay, 0, 2, 1), op("Mul", detour, floats(radius / SPEED_OF_SOUND))
    )
    delay = graph.reshape(toward_centre(delay, near.centre[1][:, None]), 0, 2, name="delay")

    centre = near.centre[0] / carrier(np.array(field.lead_seconds), field.frequencies_hz)
    parts = graph.reshape(envelopes, 0, 2, 2, -1)
    a, b = (
        toward_centre(op("Gather", parts, graph.integers(index), axis=1), part)
        for index, part in enumerate((centre.real, centre.imag))
    )
    c, d = (op("MatMul", gains, floats(part)) for part in (near.bands.real, near.bands.imag))
    real = op("Sub", op("Mul", a, c), op("Mul", b, d))
    imaginary = op("Add", op("Mul", a, d), op("Mul", b, c))
    return graph.reshape(op("Concat", real, imaginary, axis=1), 0, -1), delay


def _from_far_away(graph: GraphBuilder, cosines: str, nearness: str) -> str:
    """[N, 2, 4] for `cosines` [N, 2, 1]."""
    op, floats = graph.op, graph.floats

    def polynomial(power: int) -> str:
        # Horner's rule, since Pow of a negative number is undefined on some GPUs.
        *lower, highest = POLYNOMIALS[:, power].T
        value = floats(highest)
        for coefficients in reversed(lower):
            value = op("Add", op("Mul", value, cosines), floats(coefficients))
        return value

    change = op("Mul", nearness, op("Add", polynomial(0), op("Mul", nearness, polynomial(1))))
    lag = op("Sub", nearness, op("Add", cosines, cosines))
    spreading = op("Log", op("Add", floats(1), op("Mul", nearness, lag)))
    return op("Sub", change, op("Mul", spreading, floats([0.5, 0.5, 0.5, 0])))
