"""The cache of compiled libraries.

Loading a library runs its code, so the cache must be out of other users' reach.
"""

import contextlib
import hashlib
import os
import stat
import sys
from pathlib import Path

from swingkit._files import write_file

SUFFIX = ".dll" if os.name == "nt" else ".so"
_KEPT_LIBRARIES = 50  # older ones are deleted


class LibraryCache:
    """Makes its folder. Raises `PermissionError` if another user could change what is in it."""

    def __init__(self) -> None:
        from platformdirs import user_cache_path

        root = Path(os.environ.get("SWINGKIT_CACHE") or user_cache_path("swingkit"))
        folder = root.resolve() / "native-2"
        for place in reversed([folder, *folder.parents]):
            if not place.exists():
                place.mkdir(mode=0o700, exist_ok=True)
            if not _is_safe(place, is_above=place != folder):
                raise PermissionError(
                    f"another user could put code into the cache, by way of {place}. Make that "
                    "folder your own and private, or set SWINGKIT_CACHE to one that is."
                )
        self._folder = folder

    def find(self, key: str) -> Path | None:
        """The library, if it is intact: its name ends with the digest of its content."""
        for library in self._folder.glob(f"{key}-*{SUFFIX}"):
            if _is_safe(library) and library.stem == f"{key}-{digest(library.read_bytes())}":
                return library
            library.unlink(missing_ok=True)
        return None

    def store(self, key: str, content: bytes) -> Path:
        library = self._folder / f"{key}-{digest(content)}{SUFFIX}"
        write_file(library, content)
        library.chmod(0o700)
        with contextlib.suppress(OSError):  # another process may hold or remove one
            by_age = sorted(self._folder.glob(f"*{SUFFIX}"), key=os.path.getmtime)
            for old in by_age[:-_KEPT_LIBRARIES]:
                old.unlink()
        return library


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _is_safe(path: Path, is_above: bool = False) -> bool:
    """Whether no other user can change or replace it. A folder above the cache may be shared."""
    if sys.platform == "win32":  # access lists decide there, and keep a user's cache private
        return True
    status = path.lstat()
    mode, is_own = status.st_mode, status.st_uid == os.geteuid()
    if not is_above:
        return is_own and not stat.S_ISLNK(mode) and not mode & (stat.S_IRWXG | stat.S_IRWXO)
    # Many systems give each user a group of their own. In a sticky folder, only an entry's owner
    # can replace it.
    is_shared = mode & stat.S_IWOTH or (mode & stat.S_IWGRP and status.st_gid != os.getegid())
    return (is_own or status.st_uid == 0) and not (is_shared and not mode & stat.S_ISVTX)
