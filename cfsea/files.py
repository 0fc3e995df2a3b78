"""Our own files have a format version and are written whole or not at all. Users' text comes in any encoding."""

import codecs
import os
import uuid
from pathlib import Path
from typing import Any

from cfsea.errors import InputError

FORMAT_VERSION = 4
PARTIAL_SUFFIX = ".partial"
_BYTE_ORDER_MARKS = [  # those of UTF-32 first, since one of them starts like that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def check_version(path: Path, version: int) -> None:
    """Refuse a file that a later release wrote in a newer format."""
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version}, but this cfsea reads up to {FORMAT_VERSION}. Upgrade cfsea."
        )


def open_hdf5(path: Path) -> Any:
    """Open an HDF5 file to read, without a lock, which many shared file systems lack."""
    import h5py  # slow to import

    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        if "locking" not in str(error):
            raise
        return h5py.File(path, "r")  # this process has it open already, and the settings must agree


def write_whole(path: Path, content: bytes, durable: bool = True) -> None:
    """Write a file so that no reader ever sees a part of it. If it is `durable`, that also holds after a power cut."""
    temporary = path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with temporary.open("wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def decode(data: bytes) -> str:
    """Decode text as editors and spreadsheets save it: in any Unicode encoding, or else in Windows' code page."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"  # UTF-16 without a mark
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")  # only words can differ between code pages
    return text.replace("\ufeff", "").rstrip("\x1a")  # marks of the byte order, and of the end of a DOS file
