"""SigMF metadata: read leniently, and written to version 1.2 of the specification."""
import json
import math
import tempfile
from typing import IO, Any, Dict, List, Optional, Tuple

from .. import dstc_python
from .datatypes import Datatype, find_datatype
from .layout import MAX_CHANNELS, Burst, Layout, Span

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
MAX_META_BYTES = 64 << 20
EXTENSION_VERSION = "1.0.0"  # of the keys that start with dstc:
_MAX_GAP = 1 << 22  # samples; a longer one is a pause between captures
_BURST_LABEL = "dstc burst"


def _objects(value: Any) -> List[Dict[str, Any]]:
    """Some writers give one object in place of a list of one."""
    items = value if isinstance(value, list) else [value]
    return [item for item in items if isinstance(item, dict)]


def _number(value: Any) -> float:
    """NaN for what is not a number. Some writers put numbers in quotes."""
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _shown(value: Any) -> str:
    return "a list or an object" if isinstance(value, (list, dict)) else json.dumps(value)[:40]


class Metadata:
    """A .sigmf-meta file. Only the keys that locate the samples have to be right."""

    def __init__(self, text: str, name: str) -> None:
        self._name = name
        try:
            document = json.loads(text, strict=False)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"{name} is not valid JSON ({error}). Repair it, or read the data "
                             "file as raw samples by giving their format.") from None
        found = _objects(document.get("global")) if isinstance(document, dict) else []
        if not found:
            raise ValueError(f'{name} has no "global" object, so it is not SigMF. Check the name.')
        self._global = found[0]
        self._captures = _objects(document.get("captures"))
        self._annotations = _objects(document.get("annotations"))

    @property
    def dataset(self) -> Optional[str]:
        """The name of the data file, which is in the metadata's folder whatever the key says."""
        value = self._global.get("core:dataset")
        if value is None or value == "":
            return None
        if not isinstance(value, str) or not value.isprintable():
            raise self._bad("core:dataset", value, "a file name")
        return value.replace("\\", "/").rpartition("/")[2]

    def no_data(self, data_name: str) -> ValueError:
        cause = ("holds metadata only" if self._global.get("core:metadata_only") is True
                 else "has lost its samples")
        return ValueError(f"{self._name} {cause}. Put {data_name} beside it.")

    def layout(self, data_bytes: Optional[int]) -> Layout:
        datatype = self._datatype()
        channels = self._count(self._global, "core:num_channels", 1)
        if not 1 <= channels <= MAX_CHANNELS:
            raise self._bad("core:num_channels", channels, f"from 1 to {MAX_CHANNELS}")
        frequency = _number(self._captures[0].get("core:frequency")) if self._captures else math.nan
        return Layout(datatype, channels, self._spans(channels * datatype.sample_bytes, data_bytes),
                      self._rate("core:sample_rate"), self._rate("dstc:waveform_rate"),
                      frequency if math.isfinite(frequency) else None, self._bursts())

    def _bad(self, key: str, value: Any, wanted: str) -> ValueError:
        return ValueError(f"{self._name}: {key} is {_shown(value)}. It must be {wanted}.")

    def _datatype(self) -> Datatype:
        value = self._global.get("core:datatype")
        datatype = find_datatype(value) if isinstance(value, str) else None
        if datatype:
            return datatype
        if isinstance(value, str) and value[:1] == "r" and find_datatype("c" + value[1:]):
            raise ValueError(f"{self._name} holds real samples ({value.strip()}), not I and Q. "
                             "Record complex baseband.")
        raise self._bad("core:datatype", value, "a complex type, such as cf32_le or ci16_le")

    def _count(self, owner: Dict[str, Any], key: str, default: int = 0) -> int:
        value = owner.get(key)
        if value is None:
            return default
        number = _number(value)
        if not (0 <= number < 2**63 and number.is_integer()):
            raise self._bad(key, value, "a whole number, 0 or more")
        return value if isinstance(value, int) else int(number)

    def _rate(self, key: str) -> Optional[float]:
        value = self._global.get(key)
        if value is None or _number(value) == 0:
            return None
        if not 0 < _number(value) <= 1e12:
            raise self._bad(key, value, "a number of samples a second")
        return _number(value)

    def _breaks(self) -> List[Tuple[int, int, int]]:
        """(sample, header bytes, dropped samples) of each capture that has either."""
        captures = [capture for capture in self._captures
                    if "core:header_bytes" in capture or "core:global_index" in capture]
        breaks, skew = [], math.nan
        for capture in sorted(captures, key=lambda each: self._count(each, "core:sample_start")):
            start, dropped = self._count(capture, "core:sample_start"), 0
            index = capture.get("core:global_index")
            if isinstance(index, int) and 0 <= index < 2**63:
                dropped = int(index - start - skew) if 0 < index - start - skew <= _MAX_GAP else 0
                skew = index - start
            breaks.append((start, self._count(capture, "core:header_bytes"), dropped))
        return [each for each in breaks if any(each[1:])]

    def _spans(self, step_bytes: int, data_bytes: Optional[int]) -> List[Span]:
        breaks = self._breaks()
        # Writers differ on whether sample_start counts from core:offset or from the file's start.
        offset = self._count(self._global, "core:offset")
        starts = (self._count(capture, "core:sample_start") for capture in self._captures)
        sample = offset if breaks and min(starts) >= offset else 0
        spans = [Span(0)]
        for start, header_bytes, dropped in breaks:
            size = (start - sample) * step_bytes
            spans[-1] = spans[-1]._replace(size=size)
            spans.append(Span(spans[-1].start + size + header_bytes, None, dropped))
            sample = start
        if data_bytes is None:
            return spans
        end = data_bytes - self._count(self._global, "core:trailing_bytes")
        return [Span(start, end - start if size is None else min(size, end - start), dropped)
                for start, size, dropped in spans if start < end]

    def _bursts(self) -> List[Burst]:
        places = ((note.get("core:sample_start"), note.get("core:sample_count"))
                  for note in self._annotations if note.get("core:label") == _BURST_LABEL)
        return sorted(Burst(start, length) for start, length in places
                      if isinstance(start, int) and isinstance(length, int)
                      and 0 <= start < 2**63 and 0 < length < 2**63)


class MetadataWriter:
    """Keeps the annotations on disk, so that a long recording needs no more memory."""

    def __init__(self, layout: Layout, description: str) -> None:
        keys = {"core:datatype": layout.datatype.sigmf_name,
                "core:version": "1.2.0",
                "core:sample_rate": layout.rate,
                "core:num_channels": layout.channels,
                "core:recorder": f"gr-dstc {dstc_python.version()}",
                "core:description": description or None,
                "core:extensions": [{"name": "dstc", "version": EXTENSION_VERSION,
                                     "optional": True}],
                "dstc:waveform_rate": layout.waveform_rate}
        capture = {"core:sample_start": 0, "core:frequency": layout.frequency}
        self._head = {"global": self._given(keys), "captures": [self._given(capture)]}
        self._annotations = tempfile.SpooledTemporaryFile(1 << 20)

    @staticmethod
    def _given(keys: Dict[str, Any]) -> Dict[str, Any]:
        return {key: value for key, value in keys.items() if value is not None}

    def annotate(self, burst: Burst) -> None:
        """Bursts come in the order of their starts."""
        self._annotations.write(b"%d %d\n" % burst)

    def write(self, stream: IO[bytes], samples: int) -> None:
        """Annotations stop at `samples`, since a stopped flowgraph may have cut the last burst."""
        head = json.dumps(self._head, indent=2).removesuffix("\n}")
        stream.write(head.encode() + b',\n  "annotations": [')
        separator = ""
        self._annotations.seek(0)
        for line in self._annotations:
            start, length = map(int, line.split())
            if start < samples:
                note = {"core:sample_start": start,
                        "core:sample_count": min(length, samples - start),
                        "core:label": _BURST_LABEL}
                stream.write(f"{separator}\n    {json.dumps(note)}".encode())
                separator = ","
        stream.write(b"\n  ]\n}\n")
