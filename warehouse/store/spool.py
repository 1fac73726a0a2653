"""Checked rows that wait for their load: in memory while they are few, else in a temporary file."""

import os
import tempfile
import weakref
from collections.abc import Iterator
from functools import cached_property
from typing import IO

import polars as pl

BYTES_IN_MEMORY = 128 * 2**20
# DuckDB compresses a large insert on every core and writes it out at once.
ROWS_AT_ONCE = 2_000_000

Receipt = pl.DataFrame | tuple[int, int]


class Spool:
    """Room for the frames of one command. Its file has no name, so a crash leaves nothing."""

    def __init__(self) -> None:
        self._held = 0.0

    def put(self, frame: pl.DataFrame) -> Receipt:
        self._held += frame.estimated_size() + 16 * frame.height * frame.dtypes.count(pl.String())
        if self._held <= BYTES_IN_MEMORY:
            return frame
        try:
            start = self._file.seek(0, os.SEEK_END)
            frame.write_ipc_stream(self._file, compression="uncompressed")
            return start, self._file.seek(0, os.SEEK_END) - start
        except (OSError, pl.exceptions.PolarsError) as error:
            raise OSError(
                f"cannot keep the checked rows in {tempfile.gettempdir()} ({error}). Make room "
                "there, or name another folder in TMPDIR."
            ) from error

    def get(self, receipt: Receipt) -> pl.DataFrame:
        if isinstance(receipt, pl.DataFrame):
            return receipt
        start, size = receipt
        self._file.seek(start)
        return pl.read_ipc_stream(self._file.read(size))

    @cached_property
    def _file(self) -> IO[bytes]:
        file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, file.close)
        return file


class Rows:
    """A table that is written piece by piece, and can then be read any number of times."""

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._receipts: list[Receipt] = []
        self.height = 0

    def add(self, frame: pl.DataFrame) -> None:
        if frame.height:
            self._receipts.append(self._spool.put(frame))
            self.height += frame.height

    def __iter__(self) -> Iterator[pl.DataFrame]:
        """The rows in order, small pieces joined."""
        pieces, height = [], 0
        for receipt in self._receipts:
            pieces.append(self._spool.get(receipt))
            height += pieces[-1].height
            if height >= ROWS_AT_ONCE:
                yield pl.concat(pieces)
                pieces, height = [], 0
        if pieces:
            yield pl.concat(pieces)
