"""Errors that a user can act on."""

from collections.abc import Iterable
from difflib import get_close_matches


class TailhouseError(Exception):
    """A mistake in the input, the settings or the workspace. The message says it all."""


def nearest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the valid choice most like `word`."""
    by_spelling = {choice.lower(): choice for choice in choices}
    matches = get_close_matches(word.lower(), by_spelling, n=1, cutoff=0.0)
    return f"The nearest valid one is {by_spelling[matches[0]]!r}." if matches else ""
