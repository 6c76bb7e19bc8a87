"""Reading the samples of any recording, a piece at a time."""
import contextlib
import os
import select
import stat
from typing import IO, List, Optional, Tuple

import numpy as np

from ..files import Path, read_text
from . import archive, sigmf, wav
from .datatypes import CF32, find_datatype, named_datatype
from .layout import Layout

PIPE = "-"
_PIECE_BYTES = 1 << 20
_PATIENCE_MS = 100  # how long a silent pipe may keep the scheduler from stopping


def sigmf_stem(path: str) -> Optional[str]:
    for suffix in (sigmf.META, sigmf.DATA):
        if path.lower().endswith(suffix):
            return path[:-len(suffix)]
    return None


def _size(stream: IO[bytes]) -> Optional[int]:
    """None for a pipe or a device."""
    status = os.fstat(stream.fileno())
    return status.st_size if stat.S_ISREG(status.st_mode) else None


class Reader:
    """`sample_format` makes any file raw; `channels` is for raw files, which cannot state it."""

    def __init__(self, path: Path, sample_format: str = "", channels: int = 1) -> None:
        path = os.fspath(path)
        self.name = "standard input" if path == PIPE else path
        self.samples = 0  # read so far
        self.paths: List[str] = []  # of the files that make up the recording
        self._poll: Optional[select.poll] = None
        self._files = contextlib.ExitStack()
        with self._files:
            self._stream, self.layout = self._open(path, sample_format, channels)
            self._files = self._files.pop_all()
        self._spans = iter(self.layout.spans)
        self._left: Optional[int] = 0  # bytes of this span
        self._dropped = 0
        self._spare = b""  # a pipe may stop in mid-sample

    @property
    def is_pipe(self) -> bool:
        return self._poll is not None

    def close(self) -> None:
        self._files.close()

    def read(self, most: int) -> Optional[np.ndarray]:
        """Gives [sample, channel], which may be empty, as from a silent pipe; None at the end."""
        step = self.layout.step_bytes
        most = min(most, max(_PIECE_BYTES // step, 1))
        if self._dropped:  # zeros keep the time line, on which a relay's slot depends
            count = min(most, self._dropped)
            self._dropped -= count
            self.samples += count
            return np.zeros((count, self.layout.channels), np.complex64)
        with archive.explaining_damage(self.name):
            data = self._read_bytes(most * step - len(self._spare))
        if data is None:
            return None
        data = self._spare + data
        whole = len(data) - len(data) % step
        self._spare = data[whole:]
        self.samples += whole // step
        return self.layout.datatype.decode(data[:whole]).reshape(-1, self.layout.channels)

    def _read_bytes(self, wanted: int) -> Optional[bytes]:
        while self._left == 0:
            span = next(self._spans, None)
            if span is None:
                return None
            if span.start:
                self._stream.seek(span.start)
            self._left, self._dropped = span.size, span.dropped
            if self._dropped:
                return b""
        if self._poll and not self._poll.poll(_PATIENCE_MS):
            return b""
        data = self._stream.read(wanted if self._left is None else min(wanted, self._left))
        if self._left is not None:
            self._left -= len(data)
        return data or None

    def _open_file(self, path: str) -> IO[bytes]:
        if path == PIPE:
            if os.isatty(0):
                raise ValueError("standard input is a terminal. Pipe samples in, or name a file.")
            stream = open(0, "rb", buffering=0, closefd=False)
        else:  # without waiting for the writer of a named pipe, who may be waiting for us
            stream = open(path, "rb", buffering=0,
                          opener=lambda name, flags: os.open(name, flags | os.O_NONBLOCK))
            self.paths.append(path)
        self._files.enter_context(stream)
        if _size(stream) is None:
            self._poll = select.poll()
            self._poll.register(stream, select.POLLIN)
        return stream

    def _open(self, path: str, sample_format: str, channels: int) -> Tuple[IO[bytes], Layout]:
        if sample_format or path == PIPE:
            datatype = named_datatype(sample_format) if sample_format else CF32
            return self._open_file(path), Layout(datatype, channels)
        stem = sigmf_stem(path)
        if stem is None and not os.path.isfile(path):
            base = path.removesuffix(sigmf.ARCHIVE)
            stem = base if os.path.isfile(base + sigmf.META) else None
        if stem is not None:
            return self._open_sigmf(path if path.lower().endswith(sigmf.META)
                                    else stem + sigmf.META, stem + sigmf.DATA)
        stream = self._open_file(path)
        raw = find_datatype(os.path.splitext(path)[1][1:])
        if raw:
            return stream, Layout(raw, channels)
        if self._poll:
            return stream, Layout(CF32, channels)
        if path.lower().endswith(archive.SUFFIXES):
            return archive.open_archive(stream, path)
        if path.lower().endswith(".wav") or wav.is_wav(os.pread(stream.fileno(), 12, 0)):
            return stream, wav.read_layout(stream, path)
        raise ValueError(f"the name {path} does not say how its samples are stored. End it in "
                         ".cf32, .cs16, .cs8, .cu8, .wav, .sigmf or .sigmf-meta, or give the "
                         "format (--from-format).")

    def _open_sigmf(self, meta: str, data: str) -> Tuple[IO[bytes], Layout]:
        metadata = sigmf.Metadata(read_text(meta, sigmf.MAX_META_BYTES), meta)
        self.paths.append(meta)
        named = os.path.join(os.path.dirname(meta), metadata.dataset) if metadata.dataset else data
        # A pair that was renamed still has the old name in core:dataset.
        found = next((path for path in (named, data) if os.path.exists(path)), None)
        if not found:
            raise metadata.no_data(os.path.basename(named))
        stream = self._open_file(found)
        return stream, metadata.layout(_size(stream))
