"""The one place where bytes become text, and where files are written."""

import codecs
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO, TypeAlias

from pafp.errors import InputError, PafpError, notice, unknown

FilePath: TypeAlias = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
# While a command runs, these hear of each file before it is read or written, and may refuse it.
on_read: ContextVar[Callable[[Path], None] | None] = ContextVar("on_read", default=None)
on_write: ContextVar[Callable[[Path], None] | None] = ContextVar("on_write", default=None)


def note_input(path: FilePath) -> None:
    """Declare a file that a library reads for us, so that no output replaces it."""
    if listener := on_read.get():
        listener(Path(path))


def printable(text: str) -> str:
    """Spell out control characters, so that a name from a file cannot steer a terminal."""
    return _CONTROL.sub(lambda match: ascii(match.group())[1:-1], text)


def find_file(kind: str, source: object, built_in: list[str]) -> Path:
    """The path of a robot or a move that is not built in."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the {kind} must be a name or a path, not {type(source).__name__}.")
    path = Path(source).expanduser()
    if os.path.lexists(path):
        return path
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"{path}: no such file.")
    raise InputError(f"{unknown(kind, str(source), built_in)} Or give the path of a file.")


@contextmanager
def reading(path: Path, most_bytes: int) -> Iterator[BinaryIO]:
    """Open a user's file, refusing one that is too large."""
    if "\0" in str(path):  # as a name from within another file may have
        raise InputError(f"{printable(str(path)):.200}: no file can have that name.")
    note_input(path)
    try:
        with path.open("rb") as stream:
            if os.fstat(stream.fileno()).st_size > most_bytes:
                raise _too_large(path, most_bytes)
            yield stream
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}.") from None


def _too_large(path: Path, most_bytes: int) -> InputError:
    return InputError(f"{path}: larger than the limit of {most_bytes >> 20:,} MiB for such a file.")


def marked_encoding(start: bytes) -> str | None:
    """The encoding that the first bytes of a file give away, if any."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # UTF-16 without a mark: mostly ASCII, so every other byte is zero.
    head = start[:256]
    for encoding, high in (("utf-16-le", head[1::2]), ("utf-16-be", head[0::2])):
        if high and high.count(0) > 0.6 * len(high):
            return encoding
    return None


def read_text(path: Path, most_bytes: int) -> str:
    """Read a small text file in whatever encoding it was saved, with plain newlines."""
    with reading(path, most_bytes) as stream:
        data = stream.read(most_bytes + 1)
    if len(data) > most_bytes:
        raise _too_large(path, most_bytes)
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", data)
    encoding = marked_encoding(data) or (declared.group(1).decode() if declared else "utf-8")
    if declared and encoding.lower().startswith(("utf-16", "utf-32")):
        encoding = "utf-8"  # the declaration was readable as ASCII, so it is out of date
    try:
        text = data.decode(encoding)
    except (UnicodeDecodeError, LookupError):
        notice(f"{path} is not valid {encoding}; read it as Windows-1252. Check accented names.")
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ").strip("\ufeff\x1a")


@contextmanager
def writing(target: FilePath) -> Iterator[BinaryIO]:
    """Write under a temporary name and rename, so that a failure leaves the old file whole."""
    path = Path(target)
    if listener := on_write.get():
        listener(path)
    temporary = None
    try:
        if path.exists() and not path.is_file():  # a device or a pipe
            with path.open("wb") as stream:
                yield stream
            return
        final = path.resolve()
        temporary = final.with_name(f".{final.name[:100]}.{os.urandom(6).hex()}.tmp")
        with temporary.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if final.exists():
            temporary.chmod(final.stat().st_mode & 0o777)
        temporary.replace(final)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise write_error(path, error) from None
    finally:
        if temporary is not None:
            with suppress(OSError):
                temporary.unlink()


def write_error(path: Path, error: OSError) -> PafpError:
    """A wrong path is the user's input; a full disk is not."""
    wrong_path = FileNotFoundError | NotADirectoryError | IsADirectoryError | FileExistsError
    kind = InputError if isinstance(error, wrong_path | PermissionError) else PafpError
    return kind(f"{path}: cannot be written: {error.strerror or error}.")


def write_text(target: FilePath, text: str) -> None:
    with writing(target) as stream:
        stream.write(text.encode())


def make_folder(target: FilePath) -> Path:
    path = Path(target)
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_error(path, error) from None
    return path
