"""A symbol is spelled one way, whichever file names it."""

import unicodedata


def clean_symbol(text: str) -> str:
    return unicodedata.normalize("NFC", text.replace("\0", "")).strip()
