"""One project's folder in the workspace. Whatever writes raises `OSError` if the disk refuses."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock

from psdash.core.data.writing import UNFINISHED, write_atomically
from psdash.projects.encoding import DIGEST, Encoder, damaged, parsed
from psdash.projects.state import State

DOCUMENT, FILES, LOCK = "project.json", "files", "saving.lock"
SECONDS_TO_WAIT_FOR_ANOTHER_SERVER = 10


class ProjectFolder:
    def __init__(self, path: Path) -> None:
        self.path, self._encoder = path, Encoder()

    def stamp(self) -> tuple[int, ...] | None:
        """It changes with each save, by whichever server. None while there is no project here."""
        try:
            found = (self.path / DOCUMENT).stat()
        except OSError:
            return None
        return found.st_mtime_ns, found.st_size, found.st_ino

    def document(self) -> dict[str, Any]:
        try:
            return parsed((self.path / DOCUMENT).read_bytes(), str(self.path / DOCUMENT))
        except OSError as error:
            raise damaged(str(self.path / DOCUMENT)) from error

    def read(self) -> State:
        files = self.path / FILES
        return self._encoder.decode(self.document(), lambda digest: (files / digest).read_bytes(), str(self.path))

    def write(self, state: State) -> None:
        """The files go first and the document last, so that whenever it stops, a whole project is on the disk."""
        document, files = self._encoder.encode(state), self.path / FILES
        self.path.mkdir(parents=True, exist_ok=True, mode=0o700)
        files.mkdir(exist_ok=True)
        for digest, content in self._encoder.contents.items():
            if not (files / digest).is_file():
                write_atomically(files / digest, content)
        write_atomically(self.path / DOCUMENT, document)
        with suppress(OSError):
            self._discard_files(but=set(self._encoder.contents))

    def _discard_files(self, but: set[str]) -> None:
        stored = [path for path in (self.path / FILES).glob("*") if DIGEST.fullmatch(path.name)]
        for path in (*stored, *self.path.rglob(UNFINISHED)):
            if path.name not in but:
                path.unlink(missing_ok=True)

    def remove(self) -> None:
        """Anything else that was put in the folder stays."""
        (self.path / DOCUMENT).unlink(missing_ok=True)
        with suppress(OSError):
            self._discard_files(but=set())
            (self.path / LOCK).unlink(missing_ok=True)
            (self.path / FILES).rmdir()
            self.path.rmdir()

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keeps other servers from saving meanwhile. On a disk that is read-only or has no locks, it does nothing."""
        lock = filelock.FileLock(self.path / LOCK, timeout=SECONDS_TO_WAIT_FOR_ANOTHER_SERVER)
        try:
            if self.path.is_dir():
                lock.acquire()
        except filelock.Timeout as error:
            raise OSError(errno.EBUSY, "another server is saving to it") from error
        except (OSError, NotImplementedError):
            pass
        try:
            yield
        finally:
            lock.release()
