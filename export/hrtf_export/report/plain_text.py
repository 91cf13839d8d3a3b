"""Text from a user's file, made safe to show."""

import unicodedata

_TEXT_DIRECTION_CONTROLS = frozenset(map(chr, [*range(0x202A, 0x202F), *range(0x2066, 0x206A)]))


def one_line(text: str, limit: int = 1000) -> str:
    """Text from a file, made unable to start a line of its own or to fill the screen."""
    joined = " ".join(line.strip() for line in text.splitlines() if line.strip())
    return joined if len(joined) <= limit else joined[: limit - 3] + "..."


def harmless(text: str) -> str:
    """`text` with its control characters, line feeds apart, spelled out."""
    return "".join(
        character.encode("unicode_escape").decode() if _steers(character) else character
        for character in text
    )


def _steers(character: str) -> bool:
    return character != "\n" and (
        unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")
        or character in _TEXT_DIRECTION_CONTROLS
    )
