"""Reading and writing whole files: size limits, encodings and atomic replacement."""

import codecs
import errno
import os
import re
import stat
import unicodedata
from collections.abc import Collection, Iterable
from pathlib import Path

from instances import limits
from instances.errors import InputError

PathLike = str | os.PathLike[str]
LEGACY_ENCODING = "cp1252"
# UTF-8 with a stray byte, or a script that is all high bytes: the assumed code page would garble either.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]")
_FORMAT_SUFFIXES = [
    ".csv",
    ".tsv",
    ".json",
    ".geojson",
    ".xls",
    ".xlsx",
    ".parquet",
    ".pdf",
    ".png",
    ".svg",
    ".jpg",
    ".docx",
    ".html",
    ".tex",
]
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: PathLike, most: int = limits.FILE_BYTES) -> bytes:
    try:
        with open(path, "rb") as file:
            status = os.fstat(file.fileno())
            limits.at_most("bytes in the file", status.st_size, most)
            data = file.read() if stat.S_ISREG(status.st_mode) else file.read(most + 1)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    limits.at_most("bytes in the file", len(data), most)
    return data


def decode(data: bytes, encoding: str | None = None) -> tuple[str, bool]:
    """The text with plain line ends, and whether its code page had to be assumed."""
    declared = next((name for mark, name in _MARKS if data.startswith(mark)), encoding or _unmarked(data))
    assumed = False
    try:
        try:
            text = data.decode(declared or "utf-8")
        except UnicodeError:
            if declared or _NOT_WESTERN.search(data):
                raise
            text, assumed = data.decode(LEGACY_ENCODING), True
    except LookupError:
        raise InputError(f"unknown --encoding {encoding!r}") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"line {line}: not {declared or 'UTF-8'} text; name its --encoding") from None
    if "\0" in text:
        raise InputError("not a text file: it holds zero bytes")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return unicodedata.normalize("NFC", text), assumed


def _unmarked(data: bytes) -> str | None:
    """UTF-16 without its mark shows as a zero in every other byte."""
    head = data[:200]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def read_text(path: PathLike, most: int = limits.FILE_BYTES) -> str:
    return decode(read_bytes(path, most))[0]


def replace_file(path: Path, data: bytes) -> None:
    """Write `path` so that a reader, or a crash, finds the old content or the new and never a mix."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with open(scratch, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def check_outputs(
    outputs: Iterable[Path | None], suffixes: Collection[str] = (), inputs: Collection[PathLike | None] = ()
) -> None:
    """Fail now, and not after an hour of solving. Without `suffixes`, any format will do."""
    for out in filter(None, outputs):
        _check_writable(out)
        if suffixes:
            refuse_foreign(out, suffixes)
        if any(out.resolve() == Path(file).resolve() for file in inputs if file):
            raise InputError(f"--out {out} would overwrite the input")


def _check_writable(path: Path) -> None:
    if str(path) == "-":
        raise InputError("--out takes a file's name; use /dev/stdout for the standard output")
    if path.is_dir():
        raise InputError(f"{path}: is a folder, not a file")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(path if path.exists() else folder, os.W_OK):
        raise InputError(f"{path}: cannot write in {folder}")


def refuse_foreign(path: Path | None, suffixes: Collection[str]) -> None:
    """Refuse a name that promises a format other than those of `suffixes`."""
    if path and path.suffix.lower() in _FORMAT_SUFFIXES and path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: cannot write this as {path.suffix}; choose {' or '.join(suffixes)}")


def write_file(path: PathLike, data: str | bytes) -> None:
    path, content = Path(path), data.encode() if isinstance(data, str) else data
    try:
        if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
            path.write_bytes(content)
        else:
            path.parent.mkdir(parents=True, exist_ok=True)
            replace_file(path.resolve(), content)
    except OSError as error:
        kind = OSError if error.errno in (errno.ENOSPC, errno.EDQUOT) else InputError  # a full disk is not bad input
        raise kind(f"{path}: cannot write it: {error.strerror}") from None
