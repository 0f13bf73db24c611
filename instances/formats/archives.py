"""Zip archives, which hold workbooks, KMZ maps and shapefiles. Nothing is written under a name from one."""

import io
from pathlib import PurePosixPath

from instances import limits
from instances.errors import InputError


def unpack(data: bytes) -> dict[str, bytes]:
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = archive.infolist()
            limits.at_most("files in the archive", len(entries), limits.MEMBERS)
            limits.at_most("bytes once unpacked", sum(entry.file_size for entry in entries), limits.UNPACKED_BYTES)
            if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
                raise InputError("the archive has an unusual compression; unpack it first")
            # Asking for the stated size bounds what is inflated, even where that size is a lie.
            return {e.filename: archive.open(e).read(e.file_size + 1) for e in entries if not _is_litter(e.filename)}
    except InputError:
        raise
    except Exception as error:  # zipfile and zlib raise a dozen kinds
        raise InputError(f"not a readable xlsx, ods, KMZ or zip file: {error}") from None


def _is_litter(name: str) -> bool:
    return name.endswith("/") or PurePosixPath(name).name.startswith("._")  # macOS adds the latter


def pack(members: dict[str, bytes]) -> bytes:
    import zipfile

    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return data.getvalue()
