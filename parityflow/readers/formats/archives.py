"""Zip archives and compressed files, unpacked into the private cache within a stated size."""

import bz2
import gzip
import lzma
import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from parityflow.readers.cache import new_file
from parityflow.schemas.errors import InputError

GB = 10**9
MAX_UNPACKED = 20 * GB
# Survey files shrink 10 to 100 times. The ratio binds only past a gigabyte, so small look-alikes pass.
MAX_RATIO = 500

_STREAMS: dict[bytes, Callable[[Path], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}


def starts_with(path: Path, *marks: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(16).startswith(marks)


def is_zip(path: Path) -> bool:
    return starts_with(path, b"PK\x03\x04", b"PK\x05\x06")


def is_compressed(path: Path) -> bool:
    return starts_with(path, *_STREAMS)


class Unpacker:
    """One allowance serves a download and all that is nested in it."""

    def __init__(self, download: Path, scratch: Path) -> None:
        self._left = min(MAX_UNPACKED, max(GB, MAX_RATIO * download.stat().st_size))
        self._scratch = scratch

    def _check(self, size: int) -> None:
        if size > self._left:
            raise InputError(
                f"it unpacks to more than the limit: {MAX_UNPACKED // GB} GB or, past 1 GB, {MAX_RATIO} times its "
                "own size. If you trust it, unpack it yourself and name the data file."
            )

    def decompressed(self, path: Path) -> Path:
        if starts_with(path, b"\x1f\x8b") and path.stat().st_size > 18:
            with path.open("rb") as file:
                file.seek(-4, 2)
                stated = int.from_bytes(file.read(), "little")
            # A cut-off file ends in noise, and gzip cannot shrink anything more than 1,032 times.
            if stated <= 1032 * path.stat().st_size:
                self._check(stated)
        opener = next(opener for mark, opener in _STREAMS.items() if starts_with(path, mark))
        target = new_file(self._scratch)
        with _whole("compressed file"), opener(path) as stream, target.open("wb") as out:
            while block := stream.read(1 << 20):
                self._check(len(block))
                self._left -= out.write(block)
        return target

    def names(self, path: Path) -> list[str]:
        """The files in a zip archive, without those that macOS adds."""
        with _whole("zip archive"), zipfile.ZipFile(path) as archive:
            files = [entry for entry in archive.infolist() if not entry.is_dir()]
        self._check(sum(entry.file_size for entry in files))
        return [entry.filename for entry in files if not PurePosixPath(entry.filename).name.startswith("._")]

    def extracted(self, path: Path, name: str) -> Path:
        """The copy gets a name of its own, so no name in the archive can choose a place."""
        target = new_file(self._scratch)
        with _whole("zip archive"), zipfile.ZipFile(path) as archive:
            entry = archive.getinfo(name)
            if entry.flag_bits & 1:
                raise InputError("the archive has a password. Unpack it yourself and name the data file.")
            self._check(entry.file_size)
            self._left -= entry.file_size
            with archive.open(entry) as stream, target.open("wb") as out:
                shutil.copyfileobj(stream, out)
        return target


@contextmanager
def _whole(kind: str) -> Iterator[None]:
    try:
        yield
    except NotImplementedError:
        raise InputError("it is packed by a method that cannot be read. Unpack it and name the data file.") from None
    except (OSError, EOFError, UnicodeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError) as error:
        # The decompressors report damage as an OSError with no number; a full disk has one.
        if isinstance(error, OSError) and error.errno not in (None, 22):
            raise
        raise InputError(f"not a whole {kind}. Download it again.") from None
