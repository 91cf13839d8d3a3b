"""The options of every command that reads a SOFA file."""

import argparse
from pathlib import Path

from hrtf_trainer.measurements.responses import Measurements


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading a SOFA file")
    group.add_argument(
        "--radius",
        type=float,
        metavar="METRES",
        help="the source distance to use where a file has several (default: the farthest)",
    )
    group.add_argument("--swap-ears", action="store_true", help="exchange the two channels")
    group.add_argument(
        "--mirror-azimuth", action="store_true", help="the file's azimuth runs clockwise"
    )


def has_reading_arguments(args: argparse.Namespace) -> bool:
    return bool(args.radius is not None or args.swap_ears or args.mirror_azimuth)


def read_with_arguments(path: Path, args: argparse.Namespace) -> Measurements:
    # Imported here, so that `hrtf info` on a model does not wait for the SOFA libraries.
    from hrtf_trainer.sofa import read_sofa

    return read_sofa(
        path, radius=args.radius, swap_ears=args.swap_ears, mirror_azimuth=args.mirror_azimuth
    )
