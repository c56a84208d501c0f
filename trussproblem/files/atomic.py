"""Writing files whole or not at all, and finding out early whether that will work."""

import os
import secrets
import shutil
import tempfile
from pathlib import Path

from trussproblem.errors import ProblemError

PROBE_BYTES = 4096


def _refusal(path: Path, error: OSError) -> ProblemError:
    in_the_way = isinstance(error, FileExistsError | NotADirectoryError)
    return ProblemError(f"{path}: cannot be written: {'a file is in its way' if in_the_way else error.strerror}")


def write_atomically(path: Path, content: bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old one. Folders are made as needed."""
    try:
        if path.exists() and not path.is_file():
            # A device or a pipe, such as /dev/stdout, must be written to and never replaced.
            path.write_bytes(content)
            return
        target = Path(os.path.realpath(path))
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{secrets.token_hex(6)}.part")
        try:
            with draft.open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _refusal(path, error) from None


def require_writable(path: Path, size: int = 0) -> None:
    """Refuse now what `write_atomically` would refuse later, for a file of about this size. Nothing is left behind."""
    try:
        if path.is_dir():
            raise ProblemError(f"{path}: cannot be written: it is a folder")
        if path.exists() and not path.is_file():
            return
        folder = next(parent for parent in Path(os.path.realpath(path)).parents if parent.exists())
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(bytes(PROBE_BYTES))
        free = shutil.disk_usage(folder).free
    except OSError as error:
        raise _refusal(path, error) from None
    if free < size:
        raise ProblemError(f"{path}: needs about {size / 1e6:.3g} MB, but the disk has {free / 1e6:.3g} MB free")
