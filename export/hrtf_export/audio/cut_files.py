"""Telling from a file's own sizes that its end is missing. Decoders stop there without a word."""

import mmap
from pathlib import Path
from typing import Literal

Order = Literal["little", "big"]

# What a file that was written to a pipe gives as a size, at the least.
_UNKNOWN_BYTES = {4: 2**31 - 2**25, 8: 2**62}
# The name of the chunk of samples, the bytes of its size, their order, and where chunks begin.
_CHUNKED: dict[bytes, tuple[bytes, int, Order, int]] = {
    b"RIFF": (b"data", 4, "little", 12),
    b"FORM": (b"SSND", 4, "big", 12),
    b"caff": (b"data", 8, "big", 8),
}
_OGG_PAGE_HEADER_BYTES = 27


def is_cut(path: Path, start: int) -> bool:
    """Whether the recording that begins at byte `start` needs more bytes than there are."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        return _stated_end(data, start) > len(data)


def _stated_end(data: mmap.mmap, start: int) -> int:
    """0 where the format does not say."""

    def size(at: int, width: int, order: Order) -> int:
        stated = int.from_bytes(data[at : at + width], order)
        return stated if stated < _UNKNOWN_BYTES[width] else 0

    kind = data[start : start + 4]
    if kind in _CHUNKED:
        wanted, width, order, at = _CHUNKED[kind]
        at += start
        while at < len(data):
            length = size(at + 4, width, order)
            if data[at : at + 4] == wanted:
                return at + 4 + width + length
            at += 4 + width + length + (length % 2 if width == 4 else 0)
    elif kind == b"RF64":
        return start + size(start + 20, 8, "little")
    elif kind == b"riff":
        return start + size(start + 16, 8, "little")
    elif kind == b".snd":
        return start + size(start + 4, 4, "big") + size(start + 8, 4, "big")
    elif kind == b"OggS":  # no length is stated, but each page has its own
        table = data.rfind(b"OggS\0", start) + _OGG_PAGE_HEADER_BYTES
        segments = sum(data[table - 1 : table])
        return table + segments + sum(data[table : table + segments])
    return 0
