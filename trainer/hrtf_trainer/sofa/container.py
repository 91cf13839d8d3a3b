"""The netCDF file: opening it, saying what it is otherwise, and taking out values."""

import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from hrtf_trainer.arrays import Real
from hrtf_trainer.sofa.findings import Unusable
from hrtf_trainer.sofa.netcdf import NETCDF_LOCK, OPENING_ERRORS, open_dataset

_NETCDF_SIGNATURES = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_DAMAGED = "is cut short or damaged; download or copy it again"
_MOST_CHARACTERS = 2**20
_CONVERT = "convert it to SOFA, for instance with sofar or the SOFA Toolbox"
_OTHER_KINDS: dict[bytes | tuple[bytes, ...], str] = {
    b"version https://git-lfs": "is a Git LFS pointer, not the data; run `git lfs pull`",
    (b"/annex/objects", b"../.git/annex"): "is a git-annex pointer; run `git annex get` on it",
    (b"<!doctype", b"<html", b"<head", b"<body", b"<?xml", b"<!--"): (
        "is a web page (HTML), not a SOFA file; download the raw file that the page links to"
    ),
    (b"pk\x03\x04", b"\x1f\x8b", b"7z\xbc\xaf", b"rar!"): (
        "is an archive; unpack it and give the .sofa file inside"
    ),
    (b"riff", b"rf64", b"flac"): f"is an audio file, which has no directions; {_CONVERT}",
    b"matlab": f"is a MATLAB file; {_CONVERT}",
}


@dataclass(frozen=True)
class SofaFile:
    """An open file. Nothing is read until it is asked for."""

    dataset: netCDF4.Dataset
    size_bytes: int

    def has(self, variable: str) -> bool:
        return self._variable(variable) is not None

    def text(self, attribute: str, *, of: str | None = None) -> str:
        """A global attribute, or one `of` a variable; empty where absent."""
        holder = self.dataset if of is None else self._variable(of)
        if holder is None or attribute not in holder.ncattrs():
            return ""
        value = holder.getncattr(attribute)
        if isinstance(value, str) and "\ufffd" in value:  # MATLAB wrote the system's code page
            value = holder.getncattr(attribute, encoding="cp1252")
        return " ".join(map(str, np.ravel(value))).strip()

    def strings(self, variable: str, count: int) -> list[str]:
        """The `count` texts of a variable; empty ones where it is absent or holds other things."""
        found = self._variable(variable)
        if found is None or found.shape[:1] != (count,) or not 0 < found.size <= _MOST_CHARACTERS:
            return [""] * count
        found.set_auto_chartostring(False)
        rows = np.ma.getdata(found[...]).reshape(count, -1)
        if rows.dtype.kind == "S":
            return [
                row.tobytes().partition(b"\0")[0].decode(errors="replace").strip() for row in rows
            ]
        return [row[0].strip() if isinstance(row[0], str) else "" for row in rows]

    def dimensions(self, variable: str) -> list[tuple[str, int]]:
        """The name and size of each axis, as declared."""
        if (found := self._variable(variable)) is None:
            raise Unusable(f"lacks the variable {variable}; export it again from its source")
        return list(zip(map(str.upper, found.dimensions), found.shape, strict=True))

    def values(self, variable: str, axes: Mapping[str, int]) -> Real:
        """The variable with `axes`, in that order, and NaN for what is missing.

        An axis that it lacks has length 1. Any other shape is refused before it is read.
        """
        declared = self.dimensions(variable)
        long = [(name, size) for name, size in declared if size != 1]
        if (names := _match(long, axes)) is None:
            shape = " × ".join(str(size) for _, size in declared)
            wanted = " × ".join(f"{name} = {size}" for name, size in axes.items())
            raise Unusable(
                f"has {variable} of size {shape}, which does not fit {wanted}; "
                "export it again from its source"
            )
        found = self._variable(variable)
        if getattr(found.datatype, "kind", "") not in ("f", "i", "u"):
            raise Unusable(f"has {variable} that is not numbers; export it again from its source")
        stored = found[...]
        values = np.asarray(np.ma.getdata(stored), float)
        if np.ma.is_masked(stored):
            values = np.where(stored.mask, np.nan, values)
        values = values.reshape([size for _, size in long])
        values = values.transpose([names.index(name) for name in axes if name in names])
        return values.reshape([size if name in names else 1 for name, size in axes.items()])

    def _variable(self, name: str) -> Any:
        return self.dataset.variables.get(name)


def _match(declared: list[tuple[str, int]], axes: Mapping[str, int]) -> list[str] | None:
    """Which of `axes` each declared one is: by name, or else by size from the right."""
    names = [name for name, _ in declared]
    if len(set(names)) == len(names) and all(axes.get(name) == size for name, size in declared):
        return names
    remaining = reversed(list(axes))
    names = [
        next((name for name in remaining if axes[name] == size), "") for _, size in declared[::-1]
    ]
    return names[::-1] if all(names) else None


@contextmanager
def opened(path: Path) -> Iterator[SofaFile]:
    """The file, whatever its suffix. The libraries' failures become `Unusable`."""
    start = _first_bytes(path)
    with NETCDF_LOCK:
        try:
            dataset = open_dataset(path)
        except OPENING_ERRORS as error:
            raise Unusable(_what_else(start)) from error
        try:
            with dataset:
                yield SofaFile(dataset, path.stat().st_size)
        except (OSError, RuntimeError, AttributeError, UnicodeError) as error:
            if "NetCDF" not in str(error) and not isinstance(error, UnicodeError):
                raise
            raise Unusable(_DAMAGED) from error


def _first_bytes(path: Path) -> bytes:
    try:
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):
            kind = "a folder" if stat.S_ISDIR(mode) else "a pipe or a device"
            raise Unusable(f"is {kind}; give the path of a .sofa file")
        with path.open("rb") as file:
            start = file.read(512)
    except (FileNotFoundError, NotADirectoryError) as error:
        raise Unusable("does not exist; check the path") from error
    except OSError as error:
        raise Unusable(f"cannot be read ({error.strerror}); check the path and access") from error
    if not start:
        raise Unusable("is empty (0 bytes); download or copy it again")
    if start.startswith(b"MATLAB"):  # version 7.3 is HDF5, and netCDF would try to read it
        raise Unusable(_what_else(start))
    return start


def _what_else(start: bytes) -> str:
    if any(signature.startswith(start[: len(signature)]) for signature in _NETCDF_SIGNATURES):
        return _DAMAGED
    text = start.removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    for signature, explanation in _OTHER_KINDS.items():
        if text.startswith(signature):
            return explanation
    return "is not a SOFA file (not netCDF at all); give an HRTF set in SOFA format"
