"""Find a text file's encoding, and hand its text on as UTF-8 in blocks of whole lines."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass

from stockplan.errors import InputError
from warehouse.ingest.formats import limits
from warehouse.ingest.formats.stored import StoredFile

_MARKS = {  # UTF-32 first: its mark starts like that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CURE = 'Save it as UTF-8 (in Excel: "CSV UTF-8"), or name its code page in the setting `encoding`.'
_WORD = re.compile(rb'[^,;|"\t\r\n\x80-\xff]{0,30}[\x80-\xff][^,;|"\t\r\n]{0,30}')


@dataclass(frozen=True)
class Encoding:
    name: str
    note: str = ""


def find_encoding(file: StoredFile, setting: str | None) -> Encoding:
    """Unicode if the whole file is; else the code page of the settings, or Western Windows'."""
    stated = _codec(setting) if setting else None
    for mark, name in _MARKS.items():
        if file.start.startswith(mark):
            return Encoding(name)
    even, odd = file.start[::2].count(0), file.start[1::2].count(0)
    if abs(even - odd) > len(file.start) / 8:
        return Encoding("utf-16-be" if even > odd else "utf-16-le")
    if _is_utf8(file):
        return Encoding("utf-8")
    if stated:  # UTF-16 has been ruled out by now, so that the setting is for other files
        return Encoding("utf-8" if stated.startswith("utf") else stated)
    return _western(file)


def text_blocks(file: StoredFile, encoding: str) -> Iterator[bytes]:
    """Checked UTF-8 without a mark. Each block ends where a line does."""
    rest, first = b"", True
    try:
        for block in _recoded(file, encoding):
            block = rest + block
            # A final CR may be the first half of CRLF.
            end = (block.rfind(b"\n") + 1) or (block.rfind(b"\r", 0, -1) + 1)
            rest = block[end:]
            limits.require(len(rest), limits.LINE_BYTES, "bytes in one line", file.source, _CURE)
            if end:
                yield block[:end].removeprefix(codecs.BOM_UTF8 if first else b"")
                first = False
    except UnicodeError:
        raise _undecodable(file, encoding) from None
    if rest := rest.removeprefix(codecs.BOM_UTF8 if first else b"").rstrip(b"\x1a"):  # DOS's end
        yield rest


def _recoded(file: StoredFile, encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    for block in file.blocks():
        if not (encoding == "utf-8" and block.isascii() and not decoder.getstate()[0]):
            block = decoder.decode(block).encode()
        if b"\0" in block:
            raise UnicodeError
        yield block
    decoder.decode(b"", final=True)


def _codec(setting: str) -> str:
    name = "cp1252" if setting.lower() == "ansi" else setting
    try:
        b"text".decode(name, "ignore")
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise InputError(
            f"the setting encoding = {setting!r} names no known encoding. Examples: cp1252 "
            "(Western), cp1250 (Central European), cp1251 (Cyrillic), cp932 (Japanese)."
        ) from None


def _is_utf8(file: StoredFile) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for block in file.blocks(2**20):
            if b"\0" in block:  # no text at all, which reading it will report
                return True
            if not block.isascii() or decoder.getstate()[0]:
                decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeError:
        return False
    return True


def _western(file: StoredFile) -> Encoding:
    """Exports pasted together may mix UTF-8 with a code page, which would split one item in two."""
    example = b""
    for block in text_blocks(file, "latin-1"):
        if block.isascii():
            continue
        raw = block.decode().encode("latin-1")
        if not example and (word := _WORD.search(raw)):
            example = word[0]
        for line in raw.splitlines():
            if not line.isascii() and "\ufffd" not in line.decode(errors="replace"):
                raise _undecodable(file, "utf-8", ", though other rows are")
    shown = example.decode("cp1252", "replace").strip()
    return Encoding(
        "cp1252",
        f"{file.source} is not Unicode and was read as Western Windows text (cp1252). If "
        f'{shown!r} looks wrong, name the code page in the settings, as in encoding = "cp1250".',
    )


def _undecodable(file: StoredFile, encoding: str, remark: str = "") -> InputError:
    """Read again, to find the line of the first byte that is not text."""
    decoder = codecs.getincrementaldecoder(encoding)()
    line, last, byte = 1, "", None
    for block in file.blocks(2**20):
        try:
            text = decoder.decode(block)
        except UnicodeDecodeError as error:
            text, byte = error.object[: error.start].decode(encoding), error.object[error.start]
        if "\0" in text:
            text, byte = text.partition("\0")[0], 0
        line += text.count("\n") + text.count("\r") - (last + text).count("\r\n")
        last = text[-1:]
        if byte is not None:
            return InputError(
                f"{file.source}, row {line}: the byte 0x{byte:02X} is not {encoding.upper()} "
                f"text{remark}. {_CURE}"
            )
    return InputError(f"{file.source}, row {line}: the file is cut short inside a character.")
