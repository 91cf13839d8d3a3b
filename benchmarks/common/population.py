"""The other heads of the data folder, and the prior that is learnt from them."""

import argparse
from collections.abc import Callable, Collection
from functools import cache
from pathlib import Path

from benchmarks.common.splits import load
from hrtf_trainer.prior import Prior, learn_prior, load_prior


def add_prior_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--prior", type=Path, help="made by `hrtf prior` from population/ (default: learn it now)"
    )


def population_files(data: Path, test_subjects: Collection[str]) -> list[Path]:
    files = sorted((data / "population").glob("*.sofa"))
    if leaked := [path for path in files if path.name.split("_")[0] in test_subjects]:
        raise SystemExit(f"{leaked[0]} is a test subject; take it out of the population")
    return files


def prior_on_demand(population: list[Path], prior_file: Path | None) -> Callable[[], Prior]:
    """Learnt or read at the first call, since not every row needs it."""
    return cache(
        lambda: load_prior(prior_file) if prior_file else learn_prior(map(load, population))
    )
