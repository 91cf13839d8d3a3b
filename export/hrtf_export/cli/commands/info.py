"""Describe a model or a SOFA file."""

import argparse
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from hrtf_export.cli.commands.shared_arguments import (
    add_reading_arguments,
    has_reading_arguments,
    read_with_arguments,
)
from hrtf_export.cli.console import say, say_fields, say_json
from hrtf_export.report.descriptions import file_size, measurement_fields, model_fields
from hrtf_runtime import HrtfModel
from hrtf_runtime.reference import reference_vectors
from hrtf_trainer.acoustics.coverage import coverage
from hrtf_trainer.errors import InputError

_NETCDF_SIGNATURES = (b"\x89HDF", b"CDF")
_OTHER_FILES = {".hrtf": "a packed model", ".npz": "a prior", ".wav": "a sound"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="an .onnx model or a .sofa file")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument(
        "--vectors",
        action="store_true",
        help="print, as JSON, test directions and the model's outputs, to check a port against",
    )
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if _is_sofa(args.file):
        _describe_sofa(args.file, args)
    else:
        _describe_model(args.file, args)
    return 0


def _is_sofa(path: Path) -> bool:
    if path.suffix.lower() == ".sofa":
        return True
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4).startswith(_NETCDF_SIGNATURES)


def _describe_model(path: Path, args: argparse.Namespace) -> None:
    if kind := _OTHER_FILES.get(path.suffix.lower()):
        raise InputError(f"{path} is named like {kind}; `hrtf info` reads .onnx and .sofa files")
    if has_reading_arguments(args):
        raise InputError(
            f"--radius, --swap-ears and --mirror-azimuth are for SOFA files, and {path} is not one"
        )
    model = HrtfModel(path)
    info, size = model.info, path.stat().st_size
    if args.vectors:
        say_json(reference_vectors(model))
    elif args.json:
        facts: dict[str, Any] = {field.name: getattr(info, field.name) for field in fields(info)}
        facts["directions"] = len(facts.pop("trained_directions"))
        say_json({"kind": "model", "size_bytes": size, **facts})
    else:
        say(f"{path}: HRTF model, format version {info.format_version}, {file_size(size)}")
        say_fields(model_fields(info))


def _describe_sofa(path: Path, args: argparse.Namespace) -> None:
    if args.vectors:
        raise InputError(f"--vectors needs a model; make one from {path} with hrtf-export")
    measurements = read_with_arguments(path, args)
    size = path.stat().st_size
    if not args.json:
        say(f"{path}: SOFA file, {file_size(size)}")
        say_fields(measurement_fields(measurements))
        return
    say_json(
        {
            "kind": "sofa",
            "size_bytes": size,
            "directions": len(measurements.directions),
            "frequencies_hz": measurements.frequencies_hz.tolist(),
            "sample_rate": measurements.sample_rate,
            "taps": measurements.taps,
            "removed_delay_seconds": measurements.removed_delay_seconds,
            "distance_metres": measurements.distance_metres,
            **asdict(coverage(measurements.directions)),
            **{f"source_{name}": text for name, text in asdict(measurements.source).items()},
            "notes": measurements.notes,
        }
    )
