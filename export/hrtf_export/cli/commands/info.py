"""``hrtf info``."""

from dataclasses import asdict, fields
from pathlib import Path
from typing import Annotated, Any

import typer

from hrtf_export.cli.console import say, say_fields, say_json
from hrtf_export.cli.option_groups import Json, grouped, reading_flags, reading_options
from hrtf_export.cli.parsing import file_argument
from hrtf_export.options import ReadingOptions
from hrtf_trainer.errors import InputError

EXAMPLES = """\
Examples:
  hrtf info subject.sofa
  hrtf info subject.onnx --json"""
_NETCDF_SIGNATURES = (b"\x89HDF", b"CDF")
_OTHER_FILES = {".hrtf": "a packed model", ".npz": "a prior", ".wav": "a sound"}


@grouped(reading=reading_options)
def run(
    path: Annotated[Path, file_argument("FILE", "An .onnx model or a .sofa file.")],
    *,
    as_json: Json = False,
    vectors: Annotated[
        bool,
        typer.Option(
            "--vectors",
            help="Print, as JSON, test directions and the model's filters for them, to check "
            "your own code against.",
        ),
    ] = False,
    reading: ReadingOptions,
) -> None:
    """Describe a model or a SOFA file."""
    if _is_sofa(path):
        if vectors:
            raise InputError(f"--vectors needs a model; make one from {path} with hrtf-export")
        _describe_sofa(path, reading, as_json=as_json)
        return
    if kind := _OTHER_FILES.get(path.suffix.lower()):
        raise InputError(f"{path} is named like {kind}; `hrtf info` reads .onnx and .sofa files")
    if flags := reading_flags(reading):
        raise InputError(f"options for reading ({flags}) are for SOFA files, and {path} is not one")
    _describe_model(path, as_json=as_json, vectors=vectors)


def _is_sofa(path: Path) -> bool:
    if path.suffix.lower() == ".sofa":
        return True
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4).startswith(_NETCDF_SIGNATURES)


def _describe_model(path: Path, *, as_json: bool, vectors: bool) -> None:
    from hrtf_export.report.descriptions import file_size, model_fields
    from hrtf_runtime import HrtfModel
    from hrtf_runtime.reference import reference_vectors

    model = HrtfModel(path)
    info, size = model.info, path.stat().st_size
    if vectors:
        say_json(reference_vectors(model))
    elif as_json:
        facts: dict[str, Any] = {field.name: getattr(info, field.name) for field in fields(info)}
        facts["directions"] = len(facts.pop("trained_directions"))
        say_json({"kind": "model", "size_bytes": size, **facts})
    else:
        say(f"{path}: HRTF model, format version {info.format_version}, {file_size(size)}")
        say_fields(model_fields(info))


def _describe_sofa(path: Path, reading: ReadingOptions, *, as_json: bool) -> None:
    from hrtf_export.pipeline.reading import read_head
    from hrtf_export.report.descriptions import file_size, level_db, measurement_fields
    from hrtf_trainer.acoustics.coverage import coverage

    measurements = read_head(path, reading)
    size = path.stat().st_size
    if not as_json:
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
            "level_db": level_db(measurements),
            **asdict(coverage(measurements.directions)),
            **{f"source_{name}": text for name, text in asdict(measurements.source).items()},
            "notes": measurements.notes,
        }
    )
