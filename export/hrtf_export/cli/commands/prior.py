"""``hrtf prior``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from hrtf_export.atomic import check_writable, write_atomically
from hrtf_export.cli.console import progress_display, say, say_fields, tell
from hrtf_export.cli.failures import about, explain, only_our_warnings
from hrtf_export.cli.option_groups import Quiet, grouped, reading_options
from hrtf_export.cli.parsing import file_argument, file_option
from hrtf_export.options import ReadingOptions
from hrtf_export.pipeline.jobs import find_sources
from hrtf_trainer.errors import InputError, OutputError

if TYPE_CHECKING:
    from hrtf_trainer.prior import Prior
    from hrtf_trainer.prior.learning import Subject

EXAMPLES = """\
Example:
  hrtf prior database/ -o prior.npz
  hrtf-export few_directions.sofa -o subject.onnx --prior prior.npz"""
_FEW_SUBJECTS = 15


@grouped(reading=reading_options)
def run(
    inputs: Annotated[
        list[str], file_argument("FOLDER", "Folders of SOFA files; or such files, or wildcards.")
    ],
    *,
    out: Annotated[
        str, file_option("--out", "-o", help="The .npz file to write.", metavar="FILE")
    ] = "prior.npz",
    quiet: Quiet = False,
    reading: ReadingOptions,
) -> None:
    """Learn from many SOFA files how heads differ.

    With this knowledge, called a prior, a handful of a new head's directions
    give a usable model.
    """
    from hrtf_trainer.prior import prior_bytes
    from hrtf_trainer.prior.learning import combine

    destination = Path(out)
    if destination.suffix.lower() != ".npz":
        raise OutputError(f"-o {out!r}: a prior is a NumPy archive, so end it in .npz")
    paths = find_sources(inputs)
    check_writable(destination, inputs=paths)
    subjects, skipped = _read_all(paths, reading, quiet)
    for reason in skipped:
        tell(f"skipped: {reason}")
    prior = combine(subjects)
    write_atomically(destination, prior_bytes(prior))
    if not quiet:
        _print_summary(prior, len(skipped), destination)


def _read_all(
    paths: list[Path], reading: ReadingOptions, quiet: bool
) -> tuple[list["Subject"], list[str]]:
    """The usable heads, and a reason for each other file."""
    from hrtf_export.pipeline.reading import read_head
    from hrtf_trainer.prior.learning import summarise

    subjects: dict[str, Subject] = {}
    skipped = []
    with progress_display("Reading", quiet=quiet) as progress:
        for done, path in enumerate(paths, 1):
            try:
                with only_our_warnings(str(path)):
                    subject = summarise(read_head(path, reading))
                if (first := subjects.setdefault(subject.source.sha256, subject)) is not subject:
                    raise InputError(f"{path} is a copy of {first.source.name}")
            except Exception as error:  # not even a bug that one file meets may cost the others
                skipped.append(about(str(path), explain(error) or repr(error)))
            progress(done, len(paths))
    return list(subjects.values()), skipped


def _print_summary(prior: "Prior", skipped: int, destination: Path) -> None:
    from hrtf_export.report import descriptions as describe
    from hrtf_trainer.acoustics.coverage import coverage

    licences = dict.fromkeys(source.licence or "none stated" for source in prior.sources)
    fields = [
        ("Learnt from", f"{len(prior.sources)} heads; {describe.counted(skipped, 'file')} skipped"),
        ("Grid", f"{len(prior.directions)} directions, {coverage(prior.directions).describe()}"),
        ("Band", f"up to {prior.frequencies_hz[-1] / 1000:.1f} kHz"),
        *(("Licence", licence) for licence in licences),
        ("Wrote", f"{destination}, {describe.file_size(destination.stat().st_size)}"),
    ]
    if len(prior.sources) < _FEW_SUBJECTS:
        fields.append(("Tip", "so few heads say little about others; use tens if you can"))
    say_fields(fields)
    say("Next: give it to hrtf-export with --prior")
