"""Runs a user's SQL so that it can read any file, and write only outside the workspace.

DuckDB can close a folder to reading and writing alike, not to writing alone. So the settings that
name a file to write are locked, and each statement that names one is checked before it runs.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import duckdb

from ..duck import Connection, literal, scalar
from ..errors import TailhouseError
from ..workspace import Workspace
from .destinations import require_outside

_WRITING_SETTINGS = re.compile(
    r"director(y|ies)$|_output$(?<!explain_output)|^log_query_path$|^logging_storage$"
    r"|^allowed_|^lock_configuration$"
)
# The first two write files in spite of locked settings; the last runs statements from a file.
_WRITING_FUNCTIONS = ("enable_logging", "enable_profiling", "import_database")
_WRITING_STATEMENTS = (
    duckdb.StatementType.COPY,
    duckdb.StatementType.ATTACH,
    duckdb.StatementType.EXPORT,
)
_WRAPPERS = ("explain", "prepare")
_BEFORE_PATH = ("database", "if", "not", "exists", "or", "replace")
_NAMING_OPTIONS = ("filename_pattern", "file_extension")
_PLAIN_NAME = re.compile(r"'[^'/\\]*'|\"[^\"/\\]*\"|\w+")
_IN_MEMORY = re.compile(r"(:memory:\w*)?")
_PREFIX = re.compile(r"^(file://(localhost)?|\w{2,}:)")  # as in duckdb:x.db
_WIDE_SPACE = re.compile("[\xa0\u2000-\u200f\u202f\u205f\u2060\u3000\ufeff]")  # to DuckDB's parser
_LEXEME = re.compile(r'"(?:[^"]|"")*"|\w+|.', re.DOTALL)


class _Token(NamedTuple):
    text: str  # up to the next token, so with any comment after it
    word: str  # a keyword, sign or name, in lower case and with its quotes; empty for a string
    depth: int  # of the brackets around it


def run_statements(connection: Connection, text: str, workspace: Workspace) -> None:
    """Run each statement in turn. The connection then holds the last one's result."""
    _lock_settings(connection)
    for tokens in _statements(text):
        connection.execute(_checked(connection, tokens, workspace))


def _lock_settings(connection: Connection) -> None:
    listed = connection.execute("select name, aliases from duckdb_settings()").fetchall()
    names = [each for name, aliases in listed for each in (name, *aliases)]
    free = [name for name in names if not _WRITING_SETTINGS.search(name)]
    for name in _WRITING_FUNCTIONS:  # hides them from query(), whose text may be computed
        connection.execute(f"create temp macro {name}() as table select error('not allowed')")
    connection.execute(f"set allowed_configs = [{', '.join(map(literal, free))}]")
    connection.execute("set lock_configuration = true")


def _statements(text: str) -> Iterator[list[_Token]]:
    """Split by DuckDB's own lexer. Its parser loses the text of a statement with a PIVOT."""
    source = text.encode()  # the offsets count bytes
    found = duckdb.tokenize(_WIDE_SPACE.sub(lambda space: " " * len(space[0].encode()), text))
    tokens, depth = [], 0
    for (start, kind), (end, _) in pairwise([*found, (len(source), None)]):
        piece = source[start:end].decode()
        lexeme = None if kind == duckdb.token_type.string_const else _LEXEME.match(piece)
        word = lexeme[0].lower() if lexeme else ""
        depth -= word == ")"
        if word != ";":
            tokens.append(_Token(piece, word, depth))
        elif tokens:
            yield tokens
            tokens = []
        depth += word == "("
    if tokens:
        yield tokens


def _checked(connection: Connection, tokens: list[_Token], workspace: Workspace) -> str:
    """The statement to run. A computed path is put in as its value, so it is what was checked."""
    for token, following in pairwise(tokens):
        if token.word.strip('"') in _WRITING_FUNCTIONS and following.word == "(":
            raise TailhouseError(f"{token.word}() is not allowed here: it could write anywhere.")
    outer = [(index, token.word) for index, token in enumerate(tokens) if token.depth == 0]
    candidates = outer if outer[0][1] in _WRAPPERS else outer[:1]
    verbs = [each for each in candidates if each[1] in ("copy", "attach", "export", "import")]
    if not verbs:
        parsed = connection.extract_statements(_text(tokens))
        if any(statement.type in _WRITING_STATEMENTS for statement in parsed):
            raise TailhouseError("Write this as a plain COPY, ATTACH or EXPORT DATABASE statement.")
        return _text(tokens)
    index, verb = verbs[0]
    later = [each for each in outer if each[0] > index]
    if verb == "import":
        raise TailhouseError("IMPORT DATABASE is not allowed here: the warehouse is read-only.")
    if not (span := _path_span(verb, later, len(tokens))):
        return _text(tokens)
    before, written, after = tokens[: span[0]], tokens[slice(*span)], tokens[span[1] :]
    path = _value(connection, written)
    if not (verb == "attach" and (_IN_MEMORY.fullmatch(path) or _is_read_only(after))):
        for spelling in {path, _PREFIX.sub("", path)}:
            require_outside(workspace, Path(spelling))
        _require_plain_names(after)
    return f"{_text(before)} {literal(path)} {_text(after)}"


def _path_span(verb: str, outer: list[tuple[int, str]], count: int) -> tuple[int, int] | None:
    """The tokens that give the path to write. None where there is none, as in COPY ... FROM."""
    words = [word for _, word in outer]
    if verb == "attach" or (verb == "export" and "to" not in words):
        first = next((at for at, word in enumerate(words) if word not in _BEFORE_PATH), len(words))
    elif "to" in words and "from" not in words[: words.index("to")]:
        first = words.index("to") + 1
    else:
        return None
    if first >= len(words):
        return None
    last = words.index(")", first) if words[first] == "(" else first
    while words[last + 1 : last + 2] == ["."]:  # COPY t TO out.csv
        last += 2
    return outer[first][0], outer[last][0] + 1 if last < len(outer) else count


def _value(connection: Connection, tokens: list[_Token]) -> str:
    if tokens[0].word in ("", "("):
        return str(scalar(connection, f"select {_text(tokens)}\n"))
    if not re.match(r'[\w"]', tokens[0].word):
        raise TailhouseError("Write the path in plain quotes.")
    names = [lexeme[0] for token in tokens if (lexeme := _LEXEME.match(token.text))]
    path = "".join(name[1:-1].replace('""', '"') if name[0] == '"' else name for name in names)
    return "/dev/stdout" if path.lower() == "stdout" else path


def _is_read_only(options: list[_Token]) -> bool:
    words = [token.word for token in options if token.depth or token.word == ")"]
    return words in (["read_only", ")"], ["read_only", "true", ")"])


def _require_plain_names(options: list[_Token]) -> None:
    for token, value, following in zip(options, options[1:], options[2:], strict=False):
        is_plain = _PLAIN_NAME.fullmatch(value.text.strip()) and following.word in (",", ")")
        if token.word.strip('"') in _NAMING_OPTIONS and not is_plain:
            raise TailhouseError(f"Give {token.word} in plain quotes, and with no folder in it.")


def _text(tokens: list[_Token]) -> str:
    return "".join(token.text for token in tokens)
