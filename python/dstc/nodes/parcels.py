"""A file as packets that each say which file they belong to, and where.

There is no way back to the sender, so any one packet must tell how many there are. All have the
same length; the last is filled with zeros. docs/recordings.md gives the format.
"""
import hashlib
import os
import shutil
import struct
from typing import IO, Callable, Dict, Iterator, List, Optional, Tuple

import numpy as np

_HEADER = struct.Struct(">B7sII")  # mark and version, digest, bytes in the file, index
HEADER_BYTES = _HEADER.size
MIN_PACKET_BYTES = 2 * HEADER_BYTES
MAX_FILE_BYTES = 2**32 - 1
_MARK, _VERSION = 0xD0, 1
_MAX_FILES = 8  # that are gathered at once


def _digest(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    summary = hashlib.sha256()
    for piece in iter(lambda: stream.read(1 << 20), b""):
        summary.update(piece)
    return summary.digest()[:7]


def _packet_count(size: int, share: int) -> int:
    return max(-(-size // share), 1)


class Parcel:
    """The packets of a seekable file. A small file gets one short packet."""

    def __init__(self, stream: IO[bytes], packet_bytes: int) -> None:
        self._stream = stream
        self.size = stream.seek(0, os.SEEK_END)
        if self.size > MAX_FILE_BYTES:
            raise ValueError("the file is larger than the limit of 4 GiB. Split it.")
        self._digest = _digest(stream)
        self.packet_bytes = max(min(packet_bytes, HEADER_BYTES + self.size), MIN_PACKET_BYTES)
        self._share = self.packet_bytes - HEADER_BYTES
        self.count = _packet_count(self.size, self._share)

    def packets(self, rounds: int = 1) -> Iterator[bytes]:
        for _ in range(rounds):
            self._stream.seek(0)
            for index in range(self.count):
                header = _HEADER.pack(_MARK | _VERSION, self._digest, self.size, index)
                yield header + self._stream.read(self._share).ljust(self._share, b"\0")


class Assembly:
    """What has come of one file. Where a packet is missing it holds zeros."""

    def __init__(self, spool: IO[bytes], digest: bytes, size: int, share: int) -> None:
        self._spool, self._digest, self.size, self._share = spool, digest, size, share
        self._has = np.zeros(_packet_count(size, share), bool)
        self.packets = 0
        self.is_whole = False
        spool.truncate(size)

    @property
    def lost(self) -> int:
        return len(self._has) - self.packets

    def add(self, index: int, data: bytes) -> bool:
        """Gives False for a packet that has come before."""
        if self._has[index]:
            return False
        self._spool.seek(index * self._share)
        self._spool.write(data[:self.size - index * self._share])
        self._has[index] = True
        self.packets += 1
        self.is_whole = not self.lost and _digest(self._spool) == self._digest
        return True

    def holes(self, most: int) -> List[Tuple[int, int]]:
        """The first runs of missing bytes, as (start, end)."""
        edges = np.flatnonzero(np.diff(self._has, prepend=True, append=True))[:2 * most]
        return [(int(start) * self._share, min(int(end) * self._share, self.size))
                for start, end in edges.reshape(-1, 2)]

    def copy_to(self, stream: IO[bytes]) -> None:
        self._spool.seek(0)
        shutil.copyfileobj(self._spool, stream)

    def close(self) -> None:
        self._spool.close()


class Gatherer:
    """Sorts packets by file, since the end of an earlier one may still be on the air."""

    def __init__(self, new_spool: Callable[[], IO[bytes]]) -> None:
        self._new_spool = new_spool
        self._files: Dict[Tuple[bytes, int, int], Assembly] = {}
        self.whole: Optional[Assembly] = None  # the first file to be complete
        self.heard = self.repeats = self.foreign = self.newer = 0

    def add(self, packet: bytes) -> None:
        self.heard += 1
        if len(packet) < MIN_PACKET_BYTES or packet[0] & 0xF0 != _MARK:
            self.foreign += 1
            return
        mark, digest, size, index = _HEADER.unpack_from(packet)
        share = len(packet) - HEADER_BYTES
        if mark != _MARK | _VERSION:
            self.newer += 1
        elif index >= _packet_count(size, share):
            self.foreign += 1
        else:
            assembly = self._assembly((digest, size, share))
            self.repeats += not assembly.add(index, packet[HEADER_BYTES:])
            self.whole = self.whole or (assembly if assembly.is_whole else None)

    def _assembly(self, key: Tuple[bytes, int, int]) -> Assembly:
        if key not in self._files:
            if len(self._files) == _MAX_FILES:
                best = self.best()
                self._files.pop(next(old for old, each in self._files.items()
                                     if each is not best)).close()
            self._files[key] = Assembly(self._new_spool(), *key)
        return self._files[key]

    def best(self) -> Optional[Assembly]:
        if self.whole or not self._files:
            return self.whole
        return max(self._files.values(), key=lambda each: each.packets)

    @property
    def other_files(self) -> int:
        return max(len(self._files) - 1, 0)

    def close(self) -> None:
        for assembly in self._files.values():
            assembly.close()
