"""The errors that users are meant to see."""

import os
from collections.abc import Iterator
from contextlib import contextmanager


class HaarbeatError(Exception):
    """Input that cannot be used. The message names the cause and the way out."""

    exit_status = 1


class UsageError(HaarbeatError, ValueError):
    """Options that are wrong whatever the input holds."""

    exit_status = 2


@contextmanager
def naming(file: str | os.PathLike[str], but: tuple[type[Exception], ...] = ()) -> Iterator[None]:
    """Put the file's name before any error's message, `but` for kinds that are not its fault."""
    try:
        yield
    except but:
        raise
    except HaarbeatError as error:
        raise type(error)(f"{file}: {error}") from error
