"""The published method with the authors' budget, on the left ear of the paper's split."""

from dataclasses import replace

import numpy as np
import torch

from benchmarks.common.splits import Split, data_parser, paper_split
from benchmarks.common.tables import header, numbers, row
from hrtf_export.cli.console import progress_display
from hrtf_export.graph.onnx_file import onnx_bytes
from hrtf_runtime import HrtfModel
from hrtf_trainer.arrays import Real
from hrtf_trainer.measurements.metrics import e_db, score
from hrtf_trainer.methods.paper import (
    PUBLISHED_STEPS,
    PublishedRecipe,
    fit_published,
    published_losses,
    published_width,
)
from hrtf_trainer.model.fitted import FittedModel
from hrtf_trainer.options import FitOptions
from hrtf_trainer.progress import Progress

# E of the left ear at the 930 unseen directions, of the estimates that the authors publish with
# their code (github.com/feima1024/PINN-for-HRTF-upsampling). Quoted: the data folder lacks them.
AUTHORS_E_DB = (-31.8, -23.1, -22.9, -19.4, -15.5, -12.8, -9.3)


def left_ear_errors(
    split: Split, recipe: PublishedRecipe, seed: int = 0, progress: Progress | None = None
) -> Real:
    """E per frequency, through the exported graph."""
    known = split.known
    left = replace(known, spectra=known.spectra[:, :1])
    field = fit_published(left, recipe, np.random.default_rng(seed), torch.device("cpu"), progress)
    model = FittedModel(
        field=field,
        measurements=known,
        options=FitOptions(method="paper", steps=recipe.steps),
        fit_scores=score(field.spectra(known.directions), known),
    )
    estimate = HrtfModel(onnx_bytes(model)).hrtf(split.scored.directions)
    return e_db(estimate[:, 0], split.scored.spectra[:, 0])


def frequency_header(split: Split, first: str) -> None:
    header(first, *(f"{hz / 1000:.1f} kHz" for hz in split.known.frequencies_hz))


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--steps", type=int, default=PUBLISHED_STEPS)
    parser.add_argument("--starts", type=int, default=5)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--bins", type=int, nargs="+", choices=range(7), default=list(range(7)))
    parser.add_argument("--radius", type=float, help="in metres, for every frequency")
    parser.add_argument(
        "--at-scored", action="store_true", help="put the Helmholtz term at the scored directions"
    )
    args = parser.parse_args()
    torch.set_num_threads(1)
    split = paper_split(args.data).at_bins(args.bins)
    recipe = PublishedRecipe(
        widths=published_width(split.known.frequencies_hz),
        steps=args.steps,
        starts=args.starts,
        # The same arithmetic, fused. It needs a C++ compiler, and pays only in a run this long.
        losses=torch.compile(published_losses, dynamic=False),
    )
    if args.radius:
        recipe = replace(recipe, radii_metres=lambda hertz: np.full(len(hertz), args.radius))
    if args.at_scored:
        recipe = replace(recipe, wanted=split.scored.directions)
    with progress_display("training") as progress:
        errors = left_ear_errors(split, recipe, args.seed, progress)
    frequency_header(split, "E, dB")
    row("The authors' estimates", *numbers(AUTHORS_E_DB[index] for index in args.bins))
    row("`--method paper`", *numbers(errors))


if __name__ == "__main__":
    main()
