"""Why a store cannot be used, and what helps. Only what is wrong with its content counts as damage."""

import errno
import os
import sqlite3
from pathlib import Path

_ROOM = "Make room on the disk, and try again."
_CURES = {
    errno.EACCES: "Give this user the right to the state folder and its files (chown, chmod u+rwX).",
    errno.EROFS: "Mount it for writing, or choose another folder with --state.",
    errno.ENOSPC: _ROOM,
    errno.EDQUOT: _ROOM,
    errno.EIO: "Check the card or disk, its free room and its power supply; dmesg may say more.",
}
_CURES[errno.EPERM] = _CURES[errno.EACCES]
_LOCKED = "Close the other program that has it open, and try again."
_SQLITE_CURES = {
    sqlite3.SQLITE_FULL: _ROOM,
    sqlite3.SQLITE_IOERR: _CURES[errno.EIO],
    sqlite3.SQLITE_BUSY: _LOCKED,
    sqlite3.SQLITE_LOCKED: _LOCKED,
    sqlite3.SQLITE_PROTOCOL: _LOCKED,
}
_BARRED = (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM)
_NO_INDEX = (sqlite3.SQLITE_IOERR_SHMOPEN, sqlite3.SQLITE_IOERR_SHMSIZE, sqlite3.SQLITE_IOERR_SHMMAP)
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def _code(error: Exception) -> int:
    return int(getattr(error, "sqlite_errorcode", 0))


def lacks_index(error: sqlite3.Error) -> bool:
    """Whether SQLite may only have failed to make its files beside the store."""
    return _code(error) & 0xFF in _BARRED or _code(error) in _NO_INDEX


def cure(error: Exception) -> str:
    """The cause, and what to do about it if that is known."""
    if isinstance(error, OSError):
        return f"{error.strerror or error}. {_CURES.get(error.errno or 0, '')}".rstrip()
    return f"{error}. {_SQLITE_CURES.get(_code(error) & 0xFF, '')}".rstrip()


def failure(path: Path, error: Exception, writing: bool) -> str:
    code = _code(error) & 0xFF
    misread = not writing and not isinstance(error, OSError) and code in (0, sqlite3.SQLITE_ERROR)
    if code in _DAMAGE or misread:
        return (
            f"{path} is damaged ({error}) and was left as it is. "
            "Move the state folder away, start the box, and confirm its position."
        )
    if code in (*_BARRED, sqlite3.SQLITE_IOERR):
        error = _obstacle(path, writing) or error
    return f"{path} cannot be {'written' if writing else 'read'}: {cure(error)}"


def _obstacle(path: Path, writing: bool) -> OSError | None:
    """SQLite does not pass on what the system said. No file is opened: closing it would drop its locks."""
    try:
        disk = os.statvfs(path.parent)
        files = [path.parent, *path.parent.glob(f"{path.name}*")]
        mode = os.R_OK | os.W_OK if writing else os.R_OK
        if os.path.lexists(path):
            path.stat()
        causes = {
            errno.EISDIR: path.is_dir(),
            errno.EROFS: writing and disk.f_flag & os.ST_RDONLY,
            errno.EACCES: not all(os.access(file, mode) for file in files),
            errno.ENOSPC: (disk.f_blocks and not disk.f_bavail) or (disk.f_files and not disk.f_favail),
        }
    except OSError as error:
        return error
    return next((OSError(number, os.strerror(number)) for number, found in causes.items() if found), None)
