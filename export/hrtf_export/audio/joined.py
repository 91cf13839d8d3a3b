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
_FLAC_START = re.compile(rb"fLaC[\0\x80]\0\0\x22")
_WAV_START = re.compile(rb"RIFF.{4}WAVE(?:fmt |JUNK|bext|LIST)", re.DOTALL)
_AIFF_START = re.compile(rb"FORM.{4}AIF[FC](?:COMM|FVER)", re.DOTALL)
_ID3_TAG = re.compile(rb"ID3[\2-\4]\0[\0\x10\x20\x40\x80]([\0-\x7f]{4})")
# The first frame of an MP3 file that states its length.
MP3_HEADER = re.compile(
    rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]..(?:..)?\0{7,32}(?:Xing|Info)\0\0\0", re.DOTALL
)
_STARTS = (
    _OGG_START,
    _FLAC_START,
    _WAV_START,
    _AIFF_START,
    MP3_HEADER,
    re.compile(rb"\0\0\0.ftyp(?:M4[AB] |iso.|mp4.|qt  )", re.DOTALL),
    re.compile(rb"\x1a\x45\xdf\xa3.{1,8}\x42\x86\x81\x01", re.DOTALL),  # Matroska and WebM
    re.compile(rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11\xa6\xd9"),  # WMA
    re.compile(rb"caff\0\x01\0\0desc"),
    re.compile(rb"RF64.{4}WAVEds64", re.DOTALL),
    re.compile(rb"riff\x2e\x91\xcf\x11\xa5\xd6"),  # Wave64
    re.compile(rb"\.snd\0\0..{5}\0\0\0[\1-\x1b]\0", re.DOTALL),  # AU
)
_OGG_HEADER_BYTES = 1024  # those of FLAC in Ogg look like a FLAC file's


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
    kind = next((start for start in _STARTS if start.match(data, first)), None)
    if kind is None and not (first or is_mpeg(data[:2])):
        return [0]
    kind = kind or MP3_HEADER
    wrapped_end, starts = _wrapped_end(kind, data, first), []
    found = [
        match
        for pattern in _STARTS
        for match in pattern.finditer(data, first + 1 if pattern is kind else wrapped_end)
    ]
    for match in sorted(found, key=re.Match.start):
        at = match.start()
        # Streams that play together, as a film's do, open on successive pages.
        together = match.re is _OGG_START and _follows_ogg_start(data, at)
        if not together and (match.re is kind or at >= wrapped_end):
            kind, wrapped_end = match.re, _wrapped_end(match.re, data, at)
            starts.append(at)
    tags = {_tag_end(tag): tag.start() for tag in _ID3_TAG.finditer(data)} if starts else {}
    return [0, *(tags.get(start, start) for start in starts)]


def _follows_ogg_start(data: mmap.mmap, page: int) -> bool:
    return (last := data.rfind(b"OggS", 0, page)) >= 0 and bool(_OGG_START.match(data, last))


def _wrapped_end(kind: re.Pattern[bytes], data: mmap.mmap, start: int) -> int:
    """Up to here, another format's start is the content of the recording that opens at `start`."""
    if kind in (_WAV_START, _AIFF_START):
        size = data[start + 4 : start + 8]
        return start + (
            int.from_bytes(size, "little" if kind is _WAV_START else "big") or len(data)
        )
    if kind is _OGG_START:
        return start + _OGG_HEADER_BYTES
    return start + 1 if kind in (_FLAC_START, MP3_HEADER) else len(data)


def _tag_end(tag: re.Match[bytes]) -> int:
    return tag.end() + sum(byte << 7 * place for place, byte in enumerate(tag[1][::-1]))
