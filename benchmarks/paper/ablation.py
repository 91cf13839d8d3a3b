"""The paper's ablation of depth and width, with its method and split, on a reduced budget.

The authors train for 100,000 steps from up to five starts, at seven frequencies. The default here
takes minutes, not days, and so favours the shapes that learn soonest.
"""

from collections.abc import Callable

import numpy as np
import torch

from benchmarks.common.splits import data_parser, paper_split
from benchmarks.common.tables import numbers, row
from benchmarks.paper.method import frequency_header
from benchmarks.rivals.networks import left_ear_networks
from hrtf_trainer.arrays import Indices, Real
from hrtf_trainer.methods.paper import PublishedRecipe, published_order, published_width

_WIDTHS: dict[str, Callable[[Real], Indices]] = {
    "U/2": published_width,
    "U": published_order,
    "50": lambda frequencies_hz: np.full(len(frequencies_hz), 50),
}
_SHAPES = [*((depth, width) for width in ("U/2", "U") for depth in (2, 3, 4)), (4, "50")]


def main() -> None:
    parser = data_parser(__doc__)
    add = parser.add_argument
    add("--steps", type=int, default=6000)
    add("--starts", type=int, default=1)
    add("--bins", nargs="+", type=int, choices=range(7), default=[2], help="0 is 2.1 kHz")
    args = parser.parse_args()
    torch.set_num_threads(1)
    split = paper_split(args.data).at_bins(sorted(set(args.bins)))
    frequencies = split.known.frequencies_hz
    frequency_header(split, f"E, dB, after {args.steps:,} steps")
    for depth, width in _SHAPES:
        widths = _WIDTHS[width](frequencies)
        recipe = PublishedRecipe(widths=widths, depth=depth, steps=args.steps, starts=args.starts)
        estimate = left_ear_networks(split.known, split.scored.directions, recipe)
        row(f"Depth {depth}, width {width}", *numbers(split.left_ear_e_db(estimate)))


if __name__ == "__main__":
    main()
