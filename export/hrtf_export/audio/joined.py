"""Finding the recordings in a file that holds several end to end.

Joining MP3 files with ``cat`` makes one, and so does saving an Ogg stream. Decoders stop at the
first recording's end, or where the codec, the rate or the channels change.
"""

import mmap
import re
from itertools import pairwise
from pathlib import Path

# How each recording starts, in enough bytes that sound does not match by chance.
_OGG_START = re.compile(rb"OggS\0\x02\0{8}")
_STARTS = (
    re.compile(rb"RIFF.{4}WAVE(?:fmt |JUNK|bext|LIST)", re.DOTALL),
    re.compile(rb"FORM.{4}AIF[FC](?:COMM|FVER)", re.DOTALL),
    re.compile(rb"fLaC[\0\x80]\0\0\x22"),
    re.compile(rb"\0\0\0.ftyp(?:M4[AB] |iso.|mp4.|qt  )", re.DOTALL),
    re.compile(rb"\x1a\x45\xdf\xa3.{1,8}\x42\x86\x81\x01", re.DOTALL),  # Matroska and WebM
)
_ID3_TAG = re.compile(rb"ID3[\2-\4]\0[\0\x10\x20\x40\x80]([\0-\x7f]{4})")
# The first frame of an MP3 file that states its length.
MP3_HEADER = re.compile(
    rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]..(?:..)?\0{7,32}(?:Xing|Info)\0\0\0", re.DOTALL
)


def recordings(path: Path) -> list[tuple[int, int]]:
    """The bytes of each recording, from and before. Most files hold one."""
    if (size := path.stat().st_size) == 0:
        return [(0, 0)]
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        starts = _starts(data)
    return list(pairwise([0, *starts[1:], size]))


def after_tag(start: bytes) -> int:
    """Where the sound begins in a file whose first bytes are `start`."""
    tag = _ID3_TAG.match(start)
    return _tag_end(tag) if tag else 0


def is_mpeg(start: bytes) -> bool:
    return start[:1] == b"\xff" and start[1:2] >= b"\xe0"


def _starts(data: mmap.mmap) -> list[int]:
    first = after_tag(data[:10])
    if _OGG_START.match(data, first):
        pages = [page.start() for page in _OGG_START.finditer(data)]
        # Streams that play together, as a film's do, open on successive pages.
        return [0, *(page for last, page in pairwise(pages) if data.find(b"OggS", last + 4) < page)]
    pattern = next((start for start in _STARTS if start.match(data, first)), None)
    if pattern is None and not (first or is_mpeg(data[:2])):
        return [0]
    starts = [found.start() for found in (pattern or MP3_HEADER).finditer(data, first)]
    starts = [start for start in starts if start > first]
    tags = {_tag_end(tag): tag.start() for tag in _ID3_TAG.finditer(data)} if starts else {}
    return [0, *(tags.get(start, start) for start in starts)]


def _tag_end(tag: re.Match[bytes]) -> int:
    return tag.end() + sum(byte << 7 * place for place, byte in enumerate(tag[1][::-1]))
