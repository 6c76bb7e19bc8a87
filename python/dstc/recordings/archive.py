"""SigMF archives: tar, plain or compressed, and zip. Nothing is unpacked to disk."""
import contextlib
import dataclasses
import errno
import functools
import itertools
import lzma
import os
import posixpath
import tarfile
import time
import zipfile
import zlib
from typing import IO, Any, Callable, Dict, Iterator, NamedTuple, Tuple

from ..files import decode_text
from . import sigmf
from .layout import Layout

SUFFIXES = tuple(sigmf.ARCHIVE + end for end in ("", ".gz", ".xz", ".bz2", ".zip", ".tar"))
_MAX_MEMBERS = 10000


class _Member(NamedTuple):
    size: int
    open: Callable[[], Any]
    is_cut: bool = False


@contextlib.contextmanager
def explaining_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError,
            ValueError, OverflowError, RuntimeError) as error:  # the last is for a password
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        cause = str(error).partition("\n")[0].rstrip(":")
        raise ValueError(f"{name} is damaged ({cause}). Copy it again.") from None


def _tar_members(stream: IO[bytes]) -> Dict[str, _Member]:
    tar = tarfile.open(fileobj=stream)
    members = {}
    # A tar that is cut short still gives what comes before the cut.
    with contextlib.suppress(tarfile.ReadError):
        for entry in itertools.islice(tar, _MAX_MEMBERS):
            if entry.isfile():
                size = _bytes_present(entry, tar, stream)
                members[entry.name] = _Member(size, functools.partial(_extract, tar, entry, size),
                                              size < entry.size)
    return members


def _bytes_present(entry: tarfile.TarInfo, tar: tarfile.TarFile, stream: IO[bytes]) -> int:
    if tar.fileobj is not stream or entry.issparse():
        return entry.size
    return min(entry.size, os.fstat(stream.fileno()).st_size - entry.offset_data)


def _extract(tar: tarfile.TarFile, entry: tarfile.TarInfo, size: int) -> Any:
    entry.size = size
    return tar.extractfile(entry)


def _zip_members(stream: IO[bytes]) -> Dict[str, _Member]:
    archive = zipfile.ZipFile(stream)
    return {entry.filename: _Member(entry.file_size, functools.partial(archive.open, entry))
            for entry in archive.infolist()}


def _find_metadata(members: Dict[str, _Member], name: str) -> str:
    # macOS puts a ._NAME beside each file.
    found = [path for path in members
             if path.endswith(sigmf.META) and not posixpath.basename(path).startswith("._")]
    if len(found) != 1:
        fix = "Unpack it and name one." if found else "It may be cut short; copy it again."
        raise ValueError(f"{name} holds {len(found)} {sigmf.META} files. {fix}")
    if members[found[0]].size > sigmf.MAX_META_BYTES:
        raise ValueError(f"the metadata in {name} is larger than the limit of "
                         f"{sigmf.MAX_META_BYTES >> 20} MiB. Unpack it, and read the data file as "
                         "raw samples by giving their format.")
    return found[0]


def open_archive(stream: IO[bytes], name: str) -> Tuple[IO[bytes], Layout]:
    """Gives the data of the archive's one recording."""
    is_zip = stream.read(4) == b"PK\3\4"
    stream.seek(0)
    with explaining_damage(name):
        members = {posixpath.normpath(path): member for path, member
                   in (_zip_members if is_zip else _tar_members)(stream).items()}
    meta = _find_metadata(members, name)
    with explaining_damage(name):
        text = decode_text(members[meta].open().read(sigmf.MAX_META_BYTES))
    metadata = sigmf.Metadata(text, name)
    named = posixpath.join(posixpath.dirname(meta), metadata.dataset or "")
    member = members.get(named) or members.get(meta.removesuffix(sigmf.META) + sigmf.DATA)
    if not member:
        raise metadata.no_data("its data file")
    layout = dataclasses.replace(metadata.layout(member.size), is_cut=member.is_cut)
    with explaining_damage(name):
        return member.open(), layout


def write_archive(stream: IO[bytes], stem: str, meta: IO[bytes], data: IO[bytes]) -> None:
    """The metadata comes first, so that a copy that is cut short can still be read."""
    with tarfile.open(fileobj=stream, mode="w", format=tarfile.PAX_FORMAT) as tar:
        folder = tarfile.TarInfo(stem)
        folder.type, folder.mode, folder.mtime = tarfile.DIRTYPE, 0o755, int(time.time())
        tar.addfile(folder)
        for suffix, content in ((sigmf.META, meta), (sigmf.DATA, data)):
            entry = tarfile.TarInfo(f"{stem}/{stem}{suffix}")
            entry.size, entry.mtime = content.seek(0, os.SEEK_END), folder.mtime
            content.seek(0)
            tar.addfile(entry, content)
