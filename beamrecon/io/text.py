"""Text in whichever encoding it was saved."""

import codecs
from io import BytesIO, TextIOWrapper

from beamrecon.arrays import chunks
from beamrecon.errors import InputError

# UTF-32's marks come first, since one of them starts like UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLE = 4096
_CONTROLS = frozenset(map(chr, range(9)))


def open_text(data: bytes) -> TextIOWrapper:
    """The contents as lines of text, with any kind of line end."""
    encoding = _wide_encoding(data)
    if encoding is None:
        data = data.rstrip(b"\0\x1a")  # a logger's padding, and the end-of-file mark of DOS
        # Numbers are the same in every legacy code page, so a wrong guess harms only labels.
        encoding = "utf-8" if _is_utf8(data) else "cp1252"
        data = data.removeprefix(codecs.BOM_UTF8)
    text = TextIOWrapper(BytesIO(data), encoding, errors="replace")
    if not _CONTROLS.isdisjoint(text.read(_SAMPLE)):
        raise InputError("The file is not text, nor in another format that can be read here.")
    text.seek(0)
    return text


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    for encoding, high_bytes in {"utf-16-le": data[1:64:2], "utf-16-be": data[:64:2]}.items():
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    return None


def _is_utf8(data: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for part in chunks(len(data), 2**20):
            decoder.decode(data[part])
    except UnicodeDecodeError:
        return False
    return True
