"""Reading with a size limit, and writing so that a file is either the old one or the new one."""

import os
from functools import partial
from itertools import islice
from pathlib import Path

from planner.errors import InputError

PathLike = str | os.PathLike[str]

MAX_FILE_BYTES = 64 * 2**20
_PIECE_BYTES = 2**20


def read_bytes(path: PathLike, most_bytes: int = MAX_FILE_BYTES) -> bytes:
    """The whole file, or an InputError that says why not."""
    try:
        with Path(path).open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > most_bytes
            # A pipe has no size to look at beforehand. One read of the whole limit would reserve that much memory.
            pieces = iter(partial(file.read, _PIECE_BYTES), b"")
            data = b"" if too_large else b"".join(islice(pieces, most_bytes // _PIECE_BYTES + 1))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if too_large or len(data) > most_bytes:
        raise InputError(f"{path} is larger than the limit of {most_bytes / 2**20:g} MiB")
    return data


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Write text (as UTF-8) or bytes, creating missing folders."""
    data = content.encode() if isinstance(content, str) else content
    target = Path(path)
    try:
        if target.exists() and not target.is_file():
            # A device or pipe such as /dev/stdout must not be replaced; a folder fails here with its own message.
            target.write_bytes(data)
            return
        target = target.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error


def sync_folder(folder: PathLike) -> None:
    """Make a folder's new names survive a power cut."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
