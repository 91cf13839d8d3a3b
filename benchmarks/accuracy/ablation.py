"""What each part of the default method contributes, and the Helmholtz term's weight by band.

To keep this to minutes, the guide sees every bin but only some are trained and scored.
"""

import argparse
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch

from benchmarks.common.splits import Split, data_parser, head_split, load, subject_file, unseen
from benchmarks.common.tables import header, lsd_and_e_cell, row
from hrtf_trainer.acoustics.directions import to_azimuth_elevation
from hrtf_trainer.acoustics.kriging import spread_subset
from hrtf_trainer.arrays import Complex
from hrtf_trainer.measurements.metrics import bins_between, e_db, lsd_db, score
from hrtf_trainer.methods.default import task_for
from hrtf_trainer.model.field import Field
from hrtf_trainer.options import FitOptions
from hrtf_trainer.training.devices import default_threads
from hrtf_trainer.training.layouts import BLEND_WIDTH
from hrtf_trainer.training.loop import Task, train
from hrtf_trainer.training.recipe import Recipe, default_recipe

# Of 256 taps at 44.1 kHz, in the runs of four that are trained one after the other: up to 16 kHz.
_BINS = [start + step for start in (4, 14, 26, 44, 64, 88) for step in range(4)]
_SPLITS = ["pp40_dense", "pp40_even100", "P0001_lap19"]
_TUNING_HEADS = ["pp11", "pp20"]
_WEIGHTS = [0, 0.0003, 0.001, 0.01, 0.1]
_BAND_EDGES_KHZ = [0, 3, 8, 14, 20]
_UNGUIDED_WEIGHT = 0.1


@cache
def _task(split: Split, carrier: bool, guide: bool, clouds: bool, rough_terms: bool) -> Task:
    recipe = default_recipe(FitOptions(), split.known)
    recipe = replace(recipe, carrier=carrier, guide=guide, clouds=clouds, rough_terms=rough_terms)
    return task_for(split.known, recipe)


def _estimate(split: Split, recipe: Recipe) -> Complex:
    """[N, 2, bins] at the scored directions."""
    whole = _task(split, recipe.carrier, recipe.guide, recipe.clouds, recipe.rough_terms)
    task = replace(
        whole,
        targets=replace(whole.targets, envelopes=whole.targets.envelopes[..., _BINS]),
        frequencies_hz=whole.frequencies_hz[_BINS],
        is_real=whole.is_real[_BINS],
        recipe=replace(
            recipe,
            widths=recipe.widths[_BINS],
            complex_weights=recipe.complex_weights[_BINS],
            physics_weights=recipe.physics_weights[_BINS],
        ),
    )
    field = Field(
        frequencies_hz=task.frequencies_hz,
        sample_rate=None,
        taps=None,
        delay=task.targets.delay.network,
        lead_seconds=task.targets.delay.lead_seconds,
        bands=train(task, 0, torch.device("cpu"), default_threads(), None),
        blend_width=BLEND_WIDTH,
    )
    return field.spectra(split.scored.directions)


def _with_physics(recipe: Recipe, weight: float) -> Recipe:
    return replace(recipe, physics_weights=np.full(len(recipe.widths), weight))


def _parts_table(data: Path, names: list[str], steps: int | None) -> None:
    splits = [head_split(data, name) for name in names]
    full = default_recipe(FitOptions(steps=steps), splits[0].known)
    unguided = replace(full, guide=False)
    recipes = {
        "Everything": full,
        "Sources: the clouds alone": replace(full, rough_terms=False),
        "Sources: the Matérn terms alone": replace(full, clouds=False),
        "No sources": replace(full, clouds=False, rough_terms=False),
        "No Helmholtz term": _with_physics(full, 0),
        "No magnitude term": replace(full, level_weight=0),
        "No carrier": replace(full, carrier=False),
        f"No guide; Helmholtz weight {_UNGUIDED_WEIGHT}": _with_physics(unguided, _UNGUIDED_WEIGHT),
        "No guide, no Helmholtz term": _with_physics(unguided, 0),
    }
    header("LSD / E", *(f"`{name}`" for name in names))
    for label, recipe in recipes.items():
        scores = [score(_estimate(s, recipe), s.at_bins(_BINS).scored) for s in splits]
        row(label, *(lsd_and_e_cell(found.lsd_db, found.e_db) for found in scores))


def _weights_table(data: Path, steps: int | None) -> None:
    """On other heads than those of the accuracy tables, since the weights are chosen from it."""
    heads = [load(subject_file(data, name)) for name in _TUNING_HEADS]
    directions = heads[0].directions
    kinds = {
        "Dense": np.random.default_rng(0).permutation(len(directions))[len(directions) // 5 :],
        "Even 100": spread_subset(directions, 100),
        "Band": np.flatnonzero(np.abs(to_azimuth_elevation(directions)[1]) <= 56),
    }
    frequencies = heads[0].frequencies_hz[_BINS]
    edges = list(pairwise(_BAND_EDGES_KHZ))
    bands = [bins_between(frequencies, 1e3 * low, 1e3 * high) for low, high in edges]
    full = default_recipe(FitOptions(steps=steps), heads[0])
    header("Known", "Weight", *(f"{low}–{high} kHz" for low, high in edges))
    for kind, rows in kinds.items():
        splits = [Split(kind, head.select(rows), unseen(head, head.select(rows))) for head in heads]
        truth = np.concatenate([split.scored.spectra[..., _BINS] for split in splits])
        for weight in _WEIGHTS:
            found = np.concatenate([_estimate(s, _with_physics(full, weight)) for s in splits])
            errors = [
                (lsd_db(found[..., b], truth[..., b], frequencies[b]), e_db(found, truth)[b].mean())
                for b in bands
            ]
            row(kind, f"{weight:g}", *(lsd_and_e_cell(*pair) for pair in errors))


def main() -> None:
    parser = data_parser(__doc__)
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.add_argument("--weights", action="store_true", help="the table of Helmholtz weights")
    parser.add_argument("--steps", type=int, help="(default: the default quality's)")
    parser.add_argument("--splits", nargs="+", default=_SPLITS, metavar="NAME", help="the columns")
    args = parser.parse_args()
    if args.weights:
        _weights_table(args.data, args.steps)
    else:
        _parts_table(args.data, args.splits, args.steps)


if __name__ == "__main__":
    main()
