"""The folder that fits are kept in, with a folder of its own for each. Several servers may share it."""

import hashlib
import os
import re
import secrets
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import filelock
import platformdirs

from psdash.core.data.files import File, load_file
from psdash.core.data.writing import UNFINISHED, is_saved_fit, write_atomically

RECORD, REQUEST, FIT, LOCK = "record.json", "request.nc", "fit.nc", "running.lock"
SHELF_NAME = re.compile(r"\d{4}-\d\d-\d\d_\d{6}_[0-9a-f]{6}")


def usual_folder() -> Path:
    return Path(os.environ.get("PSDASH_WORKSPACE") or platformdirs.user_data_path("psdash", False) / "workspace")


class FitFolder:
    """One fit's folder. Whatever writes raises `OSError` if the disk refuses."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._lock = filelock.FileLock(folder / LOCK, blocking=False, thread_local=False)

    def has(self, name: str) -> bool:
        return os.path.isfile(self.folder / name)  # noqa: PTH113 (it never raises)

    def has_a_whole_fit(self) -> bool:
        """Whether the fit's file ends in the checksum that is written last."""
        return is_saved_fit(self.folder / FIT)

    def read(self, name: str) -> File:
        """Reads one of the folder's files, or raises an `InputError` that says where it is."""
        return load_file(self.folder / name, "fit")._replace(name=str(self.folder / name))

    def write(self, name: str, content: bytes) -> None:
        self.folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        write_atomically(self.folder / name, content)

    def hold(self) -> bool:
        """Marks the fit as running, until `release` or the end of the process. False if another process has it."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            self._lock.acquire()
        except filelock.Timeout:
            return False
        except (OSError, NotImplementedError):
            pass  # a disk that is read-only, or has no locks
        return True

    def release(self) -> None:
        self._lock.release(force=True)
        with suppress(OSError):
            self.discard(LOCK)

    def discard(self, *patterns: str) -> None:
        for pattern in patterns:
            for path in self.folder.glob(pattern):
                path.unlink(missing_ok=True)

    def remove(self) -> None:
        """Anything else that was put in the folder stays."""
        self.discard(REQUEST, FIT, RECORD, UNFINISHED)
        self.release()
        with suppress(OSError):
            self.folder.rmdir()


class Workspace:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser().absolute()

    def of_user(self, user: str | None) -> "Workspace":
        """The digest keeps apart names that differ only in case, or in what a path cannot hold."""
        if user is None:
            return self
        readable, digest = re.sub(r"[^A-Za-z0-9]+", "-", user)[:40], hashlib.sha256(user.encode()).hexdigest()[:16]
        return Workspace(self.folder / "users" / f"{readable}_{digest}")

    @property
    def projects(self) -> Path:
        return self.folder / "projects"

    def trouble(self) -> str | None:
        """Why nothing can be written here, if that is so."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=self.folder, buffering=0) as probe:
                probe.write(b"psdash")
        except OSError as error:
            return self.refusal(error)
        return None

    def refusal(self, error: OSError) -> str:
        cause = "a file has its name" if isinstance(error, FileExistsError) else error.strerror or str(error)
        return f"The workspace '{self.folder}' cannot be written to: {cause}."

    def new_shelf(self) -> FitFolder:
        return FitFolder(self.folder / f"{time.strftime('%Y-%m-%d_%H%M%S')}_{secrets.token_hex(3)}")

    def shelves(self) -> list[FitFolder]:
        """The folders that hold a fit or a request, but for those that another server is at work on.

        Half-written files are removed.
        """
        try:
            folders = sorted(path for path in self.folder.iterdir() if SHELF_NAME.fullmatch(path.name))
        except OSError:
            return []
        found = []
        for shelf in map(FitFolder, folders):
            if shelf.has(LOCK):
                if not shelf.hold():
                    continue
                with suppress(OSError):
                    shelf.discard(UNFINISHED)
                shelf.release()
            if shelf.has(FIT) or shelf.has(REQUEST):
                found.append(shelf)
        return found
