"""Read TOML as Windows editors save it, explain the mistakes that Windows invites, and edit it."""

import codecs
import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from stockplan.errors import InputError

_TYPOGRAPHIC_QUOTES = "[\u2018-\u201f\u00ab\u00bb]"
_BACKSLASH = (
    "Between double quotes a backslash starts an escape. Put a Windows path between single "
    r"quotes, as in 'C:\data\new'."
)
# A path whose backslashes all happen to start escapes, such as "C:\temp\new", is valid TOML.
_ESCAPED_PATH = re.compile(r'^[^#\'"\n]*"[A-Za-z]:\\[^\\]', re.MULTILINE)


def read_toml(data: bytes, source: str) -> dict[str, Any]:
    text = _decoded(data, source).replace("\r\n", "\n").replace("\r", "\n")
    if path := _ESCAPED_PATH.search(text):
        number = text.count("\n", 0, path.start()) + 1
        raise InputError(f"{source}, line {number}: {_BACKSLASH}")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1]
        raise InputError(f"{source} is not valid TOML: {error}.{_advice(line)}") from None


def edited(data: bytes, source: str, changes: Sequence[tuple[Sequence[str], Any]]) -> bytes:
    """The file with each key, given by its path, set to a value; None removes it.

    Comments, order and line ends stay as they are.
    """
    import tomlkit

    wanted, text = read_toml(data, source), _decoded(data, source)
    for path, value in changes:
        _set(wanted, path, value, lambda last: {})
    # Beside dotted keys, a new section would swallow the lines after it.
    for section in (lambda last: tomlkit.table(not last), lambda last: tomlkit.inline_table()):
        with suppress(ValueError, TypeError):
            document = tomlkit.parse(text.replace("\r\n", "\n").replace("\r", "\n"))
            for path, value in changes:
                if isinstance(value, Mapping):
                    (inline := tomlkit.inline_table()).update(value)
                _set(document, path, inline if isinstance(value, Mapping) else value, section)
            if tomllib.loads(after := tomlkit.dumps(document)) == wanted:
                return after.replace("\n", "\r\n" if "\r\n" in text else "\n").encode()
    raise InputError(
        f"{source} is laid out in a way that cannot be edited safely. Edit it by hand."
    )


def _set(document: Any, path: Sequence[str], value: Any, section: Callable[[bool], Any]) -> None:
    *sections, key = path
    for depth, name in enumerate(sections, 1):
        if name not in document and value is not None:
            document[name] = section(depth == len(sections))
        document = document.get(name, {})
    if value is None:
        document.pop(key, None)
    else:
        document[key] = value


def _decoded(data: bytes, source: str) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    elif data.startswith(codecs.BOM_UTF8):
        encodings = ["utf-8-sig"]
    else:
        encodings = ["utf-8", "cp1252"]
    for encoding in encodings:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise InputError(f"{source} is not text in a known encoding. Save it again as UTF-8.")


def _advice(line: str) -> str:
    if quote := re.search(_TYPOGRAPHIC_QUOTES, line.partition("#")[0]):
        return f' The line has a typographic quote, {quote[0]}. Type straight quotes: ".'
    if re.search(r'"[^"]*\\', line):
        return f" {_BACKSLASH}"
    if "\u00a0" in line:
        return " The line has a non-breaking space. Type an ordinary one."
    if re.search(r"=\s*\d+,\d", line):
        return " Write numbers with a decimal point and no commas, as in 0.95."
    return ""
