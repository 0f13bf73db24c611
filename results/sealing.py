"""A checksum of a whole Parquet file. Parquet's own cover the pages, but not the footer with the names and row counts.

The checksum lies just before the footer, where the format allows any bytes and other readers never look. A program that
rewrites the file leaves it out, so a table that a user has edited does not count as damaged.
"""

import zlib

_MARK = b"wsn-bench crc32 "
_SEAL_BYTES = len(_MARK) + 4
_TAIL_BYTES = 8  # a file ends with its footer's length and "PAR1", of four bytes each


def sealed(content: bytes) -> bytes:
    start = _footer_start(content)
    return content[:start] + _seal_of(content) + content[start:]


def is_seal_broken(content: bytes) -> bool:
    """Whether the file has a checksum that does not fit it."""
    end = _footer_start(content)
    start = end - _SEAL_BYTES
    if start < 0 or not content.startswith(_MARK, start):
        return False
    return content[start:end] != _seal_of(content[:start] + content[end:])


def _seal_of(content: bytes) -> bytes:
    return _MARK + zlib.crc32(content).to_bytes(4, "little")


def _footer_start(content: bytes) -> int:
    return len(content) - _TAIL_BYTES - int.from_bytes(content[-_TAIL_BYTES:-4], "little")
