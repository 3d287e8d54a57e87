"""Text files: read as editors save them, written all or nothing."""

import codecs
import gzip
import os
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PathLike = str | os.PathLike[str]

_DESCRIPTOR_FOLDERS = {Path("/dev"), Path("/dev/fd"), Path("/proc/self/fd")}


def read_text(path: PathLike) -> str:
    """UTF-8 text, or UTF-16 where a byte-order mark says so; gzipped or not."""
    content = Path(path).read_bytes()
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.decompress(content)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"{path} is a damaged gzip file: {error}") from None
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        raise ValueError(f"{path} is not text in UTF-8, or in UTF-16 with its mark.") from None


@contextmanager
def naming(path: PathLike, problem: str = "cannot be read") -> Iterator[None]:
    """Put the file's name before whatever is found wrong with its content."""
    try:
        yield
    except (ValueError, OverflowError, RecursionError) as error:
        raise ValueError(f"{path} {problem}: {error}") from None


def write_text(path: PathLike, text: str) -> None:
    """Replace the file only once the new content is safely on disk."""
    if _is_stream(Path(path)):
        Path(path).write_text(text, encoding="utf-8", newline="\n")
        return
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: its folder does not exist.")
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("x", encoding="utf-8", newline="\n") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _is_stream(path: Path) -> bool:
    """A pipe, a device or an open descriptor has a reader, which replacing it would cut off."""
    return path.exists() and (not path.is_file() or path.parent in _DESCRIPTOR_FOLDERS)
