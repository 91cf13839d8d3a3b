"""From the paths on a command line to the list of what is read and written."""

import glob
import os
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hrtf_export.atomic import check_writable
from hrtf_trainer.errors import InputError, OutputError

_PACKED_SUFFIX = ".hrtf"
_PAGE_SUFFIXES = (".html", ".htm")
_OTHER_FORMATS = {
    ".sofa": "`hrtf upsample` writes SOFA files",
    ".mhr": "`hrtf upsample` makes OpenAL Soft's file from an ONNX model",
    ".wav": "`hrtf render` makes sound from an ONNX model, and `hrtf upsample` HeSuVi's file",
    ".h": "`hrtf pack` converts an ONNX model to a C array",
    ".npz": "`hrtf prior` writes priors",
    **dict.fromkeys(_PAGE_SUFFIXES, "--report writes a page"),
}


@dataclass(frozen=True)
class Job:
    """One fit. Without a source it is of the built-in head."""

    source: Path | None
    model: Path
    report: Path | None

    @property
    def packed(self) -> bool:
        """Whether the model is to be a packed file, and not ONNX."""
        return self.model.suffix.lower() == _PACKED_SUFFIX


@dataclass(frozen=True)
class Plan:
    """The jobs, and the folders that were named as places to write to, which may not exist."""

    jobs: list[Job]
    folders: list[Path]


def plan_jobs(inputs: Sequence[str], output: str | None, report: str | None) -> Plan:
    """Pair each SOFA file that `inputs` name, or else the built-in head, with its outputs."""
    if "" in (output, report):  # most likely a shell variable that was never set
        raise OutputError(f"{'-o' if output == '' else '--report'} is empty; name a file or folder")
    sources = find_sources(inputs)
    names = _distinct_names(sources) if inputs else ["demo"]
    # A folder or a pattern that happens to hold one file means the same as if it held more.
    many = len(inputs) > 1 or sources != [Path(text) for text in inputs]
    if output is None and len(names) > 1:
        raise OutputError(f"{len(names)} files need a folder for their models; add `-o models/`")
    models, folders = _targets("-o", output or ".", names, (".onnx",), many)
    for model in models:
        if hint := _OTHER_FORMATS.get(model.suffix.lower()):
            raise OutputError(
                f"{model}: the output is a model, so end it in .onnx or .hrtf; {hint}"
            )
    reports: Sequence[Path | None] = [None] * len(names)
    if report is not None:
        pages, page_folders = _targets("--report", report, names, _PAGE_SUFFIXES, many)
        check_page_name(pages[0])
        reports, folders = pages, folders + page_folders
    heads: Sequence[Path | None] = sources if inputs else [None]
    return Plan(list(map(Job, heads, models, reports)), folders)


def prepare_outputs(plan: Plan, to_do: list[Job], prior: Path | None) -> None:
    """Make the plan's folders, and fail now if a job could not write, or would hit an input."""
    for folder in plan.folders:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise OutputError(
                f"cannot make the folder {folder}: {error.strerror}; choose another"
            ) from error
    inputs = [path for path in (prior, *(job.source for job in plan.jobs)) if path]
    for job in to_do:
        for path in filter(None, (job.model, job.report)):
            check_writable(path, inputs=inputs)


def check_page_name(path: Path) -> None:
    """Guards against `--report a.sofa b.sofa` as much as it helps a browser."""
    if path.suffix.lower() not in _PAGE_SUFFIXES:
        raise OutputError(f"{path}: the report is a web page, so end its name in .html")


def find_sources(inputs: Sequence[str]) -> list[Path]:
    """Files, the SOFA files directly in folders, and the matches of patterns; each once."""
    found: dict[str, Path] = {}
    for text in inputs:
        for path in _expand(text):
            found.setdefault(os.path.normcase(os.path.abspath(path)), path)
    return list(found.values())


def _expand(text: str) -> list[Path]:
    if not text:
        raise InputError("an input's name is empty; name a SOFA file or a folder")
    # Windows' shells leave wildcards to the program.
    if not os.path.lexists(text) and re.search(r"[*?]|\[.+\]", text):
        matches = [Path(match) for match in sorted(glob.glob(text, recursive=True))]
        files = [file for match in matches for file in _sofa_files(match)]
        if not files:
            raise InputError(f"{text} matches no .sofa file; check the pattern and the folder")
        return files
    if not os.path.isdir(text):
        return [Path(text)]
    if not (files := _sofa_files(Path(text))):
        pattern = os.path.join(text, "**", "*.sofa")
        raise InputError(f'{text} holds no .sofa file; to search its subfolders, pass "{pattern}"')
    return files


def _sofa_files(path: Path) -> list[Path]:
    # Names with a leading dot include the "._subject.sofa" companions that macOS leaves behind.
    return [
        file
        for file in (sorted(path.iterdir()) if path.is_dir() else [path])
        if file.suffix.lower() == ".sofa" and not file.name.startswith(".") and not file.is_dir()
    ]


def _distinct_names(sources: list[Path]) -> list[str]:
    """The files' stems; those that collide gain their folders' names until they differ."""
    parts = [(*Path(os.path.abspath(source)).parent.parts[1:], source.stem) for source in sources]
    lengths = [1] * len(sources)
    while True:
        names = ["_".join(own[-length:]) for own, length in zip(parts, lengths, strict=True)]
        rows_by_name: dict[str, list[int]] = {}
        for row, name in enumerate(names):
            # As Windows and macOS compare names.
            rows_by_name.setdefault(unicodedata.normalize("NFC", name).casefold(), []).append(row)
        collisions = [rows for rows in rows_by_name.values() if len(rows) > 1]
        if not collisions:
            return names
        for rows in collisions:
            if all(lengths[row] >= len(parts[row]) for row in rows):
                raise OutputError(
                    f"{sources[rows[0]]} and {sources[rows[1]]} would give models of the same "
                    "name; rename one, or fit them in separate runs"
                )
            for row in rows:
                lengths[row] += 1


def _targets(
    flag: str, text: str, names: list[str], suffixes: tuple[str, ...], many: bool
) -> tuple[list[Path], list[Path]]:
    """A path for each name, and the folder that they are in if `text` names one."""
    path = Path(text)
    names_file = path.suffix.lower() in (*suffixes, _PACKED_SUFFIX, *_OTHER_FORMATS)
    bare = not path.suffix and not os.path.lexists(path)
    if text.endswith(("/", os.sep)) or os.path.isdir(path) or bare or (many and not names_file):
        return [path / (name + suffixes[0]) for name in names], [path]
    if len(names) > 1:
        raise OutputError(
            f"{flag} {text} names one file, but there are {len(names)} inputs; "
            f"name a folder, as in `{flag} models/`"
        )
    return [path], []
