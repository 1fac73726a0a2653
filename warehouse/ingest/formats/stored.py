"""A file on disk that is read more than once, and must stay the same meanwhile."""

import gzip
import hashlib
import os
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from stockplan.errors import InputError
from warehouse.ingest.formats import limits

BLOCK_BYTES = 16 * 2**20


class StoredFile:
    """`start` holds the first bytes of the content, which for gzip is the unpacked content."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.source = os.fsencode(path).decode(errors="replace")
        with self._explained():
            status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{self.source} is a folder. Name the files in it.")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{self.source} is a pipe or a device. Save the table as a file.")
        self.size, self._version = status.st_size, _version(status)
        limits.require(self.size, limits.FILE_BYTES, "bytes", self.source)
        with self.opened() as file:
            self.packed = file.read(2) == b"\x1f\x8b"
        self.start = next(self.blocks(4096), b"")
        self._sha256 = ""

    def sha256(self) -> str:
        if not self._sha256:
            self._sha256 = self._digest()
        return self._sha256

    @contextmanager
    def opened(self) -> Iterator[BinaryIO]:
        with self._explained(), self.path.open("rb") as file:
            yield file

    def blocks(self, size: int = 0) -> Iterator[bytes]:
        with self.opened() as file:
            content, total = gzip.GzipFile(fileobj=file) if self.packed else file, 0
            while block := content.read(size or BLOCK_BYTES):
                total += len(block)
                if self.packed:
                    limits.require_unpacked(total, file.tell(), limits.FILE_BYTES, self.source)
                yield block

    @contextmanager
    def unchanged(self) -> Iterator[None]:
        """Check at the end, and also on bad input, which a half-written file would explain."""
        try:
            yield
        except InputError:
            self._require_same()
            raise
        self._require_same()

    def _require_same(self) -> None:
        with self._explained():
            same = _version(self.path.stat()) == self._version
        # A small file can be read and rewritten within one tick of the file system's clock.
        if same and self._sha256 and self.size <= BLOCK_BYTES:
            same = self._digest() == self._sha256
        if not same:
            raise InputError(
                f"{self.source} changed while it was being read. Load it again once it is complete."
            )

    def _digest(self) -> str:
        digest = hashlib.sha256()
        with self.opened() as file:
            while block := file.read(2**20):
                digest.update(block)
        return digest.hexdigest()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            raise InputError(f"{self.source} does not exist.") from None
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise self.damaged("gzip file", error) from None
        except OSError as error:
            raise InputError(f"cannot read {self.source}: {error.strerror or error}.") from None

    def damaged(self, kind: str, error: BaseException) -> InputError:
        cause = str(error).partition("\n")[0]
        return InputError(
            f"{self.source} is not a readable {kind}; it may be cut short or damaged ({cause})."
        )


def _version(status: os.stat_result) -> tuple[int, ...]:
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
