"""Writing files so that they appear whole or not at all."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hrtf_trainer.errors import OutputError

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike, *, inputs: Iterable[PathLike] = ()) -> None:
    """Fail now if `path` could not be written later, or if it is one of the `inputs`."""
    with _explained(path):
        target = _target(path)
        if target.exists() and any(Path(p).exists() and target.samefile(p) for p in inputs):
            raise OutputError(f"{path} is also an input; choose another output name")
        _new_sibling(target).unlink()


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """A temporary file, with the same suffix, that becomes `path` if the block ends well."""
    with _explained(path):
        target = _target(path)
        temporary = _new_sibling(target)
        try:
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
            _inherit_access(temporary, target)
            os.replace(temporary, target)
        finally:
            with suppress(OSError):
                temporary.unlink()


def write_atomically(path: PathLike, data: bytes) -> None:
    with atomic_path(path) as temporary:
        temporary.write_bytes(data)


def _target(path: PathLike) -> Path:
    # Resolved, so that a link is written through and not replaced.
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise OutputError(f"cannot write {path}: it is a folder; name a file")
    if target.exists() and not target.is_file():
        raise OutputError(f"cannot write {path}: it is a device or a pipe; name an ordinary file")
    if target.exists() and not os.access(target, os.W_OK):
        raise OutputError(f"cannot write {path}: it is read-only; choose another output name")
    if not target.parent.is_dir():
        raise OutputError(f"cannot write {path}: its folder does not exist; create it first")
    return target


def _new_sibling(target: Path) -> Path:
    temporary = target.with_name(f".partial-{secrets.token_hex(6)}{target.suffix[:16]}")
    # What will replace a file may be private, so nobody else reads it meanwhile.
    temporary.touch(0o600 if target.exists() else 0o666, exist_ok=False)
    return temporary


def _inherit_access(temporary: Path, target: Path) -> None:
    """The mode of the file that is replaced, and its group and owner as far as we may set them."""
    with suppress(OSError):  # there is no such file, or the file system has no modes
        old = target.stat()
        if hasattr(os, "chown"):
            with suppress(OSError):
                os.chown(temporary, -1, old.st_gid)
                os.chown(temporary, old.st_uid, -1)
        temporary.chmod(old.st_mode & 0o777)


@contextmanager
def _explained(path: PathLike) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OutputError(
            f"cannot write {path}: {error.strerror or error}; check the folder and its free space"
        ) from error
