"""Finds a text file's encoding, and turns the file into UTF-8."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ..refusals import Option, RefusalError, quoted

_CHUNK_BYTES = 2**20
_SAMPLE_BYTES = 2**16
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp932",
    "gbk",
    "cp949",
    "cp950",
    "mac_roman",
    "cp850",
]
_UNDECODED = "[\udc80-\udcff]"


@dataclass(frozen=True)
class Encoding:
    name: str
    is_sure: bool = True


def find_encoding(path: Path, stated: str | None, is_known: Callable[[str], bool]) -> Encoding:
    """A code page is sure if it spells a column name that `is_known`."""
    with path.open("rb") as file:
        start = file.read(_SAMPLE_BYTES)
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if name := marked or stated:
        return Encoding(codecs.lookup(name).name)
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if 0.6 * len(high_bytes) < high_bytes.count(0) <= 0.6 * len(start):
            return Encoding(name)
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > 0.05 * len(start) + 8:
        raise RefusalError("this is not text, a workbook or Parquet.")
    decoder = codecs.getincrementaldecoder("utf-8")()
    for chunk in _chunks(path):
        try:
            if not chunk.isascii() or decoder.getstate()[0]:
                decoder.decode(chunk)
        except UnicodeDecodeError:
            return _code_page(chunk, is_known)
    return Encoding("utf-8")


def read_text(path: Path) -> str:
    """A small file of any usual encoding, with line feeds for line ends."""
    text = path.read_text(find_encoding(path, None, lambda _: False).name)
    return text.removeprefix("\ufeff")


def as_utf8(path: Path, encoding: Encoding, scratch: Path) -> Path:
    """The file itself if it is UTF-8, which is then checked as it is read."""
    if encoding.name == "utf-8":
        return path
    decoder = codecs.getincrementaldecoder(encoding.name)()
    target, line = scratch / "utf8", 1
    with target.open("wb") as file:
        try:
            for chunk in _chunks(path):
                text = decoder.decode(chunk)
                file.write(text.encode())
                line += text.count("\n")
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            line += error.object[: error.start].count(b"\n")
            raise not_in_encoding(encoding.name, line) from None
        except UnicodeError:
            raise not_in_encoding(encoding.name, line) from None
    return target


def not_in_encoding(name: str, line: int) -> RefusalError:
    return RefusalError(
        [f"this is not {name} text. Name the encoding with ", Option("encoding"), "."], line
    )


def require_ascii(symbols: Iterable[str], guess: str) -> None:
    """Under a guessed code page, a symbol with any other letter may be misspelled."""
    for symbol in symbols:
        if not symbol.isascii():
            raise RefusalError(
                [
                    f"the text is not UTF-8, and its code page is in doubt. If {quoted(symbol)} is "
                    "spelled right, give ",
                    Option("encoding", guess),
                    "; if not, name another.",
                ]
            )


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk


def _code_page(chunk: bytes, is_known: Callable[[str], bool]) -> Encoding:
    sample = b"\n".join([line for line in chunk.splitlines() if not line.isascii()][:200])
    sample = sample[:_SAMPLE_BYTES]
    as_unicode = sample.decode("utf-8", "surrogateescape")
    strays = len(re.findall(_UNDECODED, as_unicode))
    if len(re.findall(r"[^\x00-\x7f]", as_unicode)) > 2 * strays:
        return Encoding("utf-8")  # with a stray byte, whose line the reading will name
    texts = {name: text for name in _CODE_PAGES if (text := _decoded(sample, name))}
    for name, text in texts.items():
        cells = re.split(r'[,;\t|"\n]', text)
        if any(is_known(cell) for cell in cells if re.search(r"[^\W\x00-\x7f]", cell)):
            return Encoding(name)
    # Western text has an accent here and there; other scripts have little else.
    if "cp1252" in texts and not re.search(rb"[\x80-\xff]{3}", sample):
        return Encoding("cp1252")
    from charset_normalizer import from_bytes

    guess = from_bytes(sample, cp_isolation=list(texts)).best() if texts else None
    return Encoding(guess.encoding if guess else next(iter(texts), "latin-1"), is_sure=False)


def _decoded(sample: bytes, name: str) -> str | None:
    try:
        return codecs.getincrementaldecoder(name)().decode(sample)
    except UnicodeDecodeError:
        return None
