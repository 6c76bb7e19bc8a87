"""Reads saved results, also after a spreadsheet has saved them again in its own way."""
import csv
import io
import json
import math
import os
import re
from typing import Any, Dict, Iterator, List, Optional, Tuple

from ..files import Path, read_text
from .result_files import FORMAT, FORMULA_STARTS
from .results import Curve, Point
from .tables import printable

MAX_BYTES = 16 << 20
MAX_POINTS = 20000
_NEEDED = ("snr_db", "trials", "errors")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([,.' ’])[0-9]{3}(\1[0-9]{3})*(?:(?!\1)[.,]0+)?")

Row = Dict[str, Any]


def _text(row: Row, key: str) -> str:
    return "" if row.get(key) is None else printable(str(row[key])).strip()


def _real(row: Row, key: str) -> float:
    text = _text(row, key).lstrip("'").replace("\N{MINUS SIGN}", "-").replace(",", ".")
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{key} is {_text(row, key)!r:.40}, which is not a number")
    return value


def _count(row: Row, key: str) -> int:
    text = _text(row, key).lstrip("'")
    # 1.000 could also be one with three decimals, but nobody shows a count like that.
    grouped = _GROUPED.fullmatch(text)
    if grouped:
        text = text[:grouped.end(2) if grouped[2] else grouped.end(1) + 3].replace(grouped[1], "")
    if re.fullmatch("[0-9]{1,30}", text):
        return int(text)
    value = _real(row, key)
    if value != int(value):
        raise ValueError(f"{key} is {text!r:.40}, which is not a whole number")
    return int(value)


def _optional(read: Any, row: Row, key: str, fallback: Any) -> Any:
    return read(row, key) if _text(row, key) else fallback


def _point(row: Row) -> Point:
    if _optional(_count, row, "format", FORMAT) != FORMAT:
        raise ValueError(f"its format is {_text(row, 'format'):.20}, and this gr-dstc reads "
                         f"format {FORMAT}")
    point = Point(_real(row, "snr_db"), _count(row, "trials"), _count(row, "errors"),
                  _optional(_count, row, "bit_errors", 0), _optional(_count, row, "over_budget", 0),
                  _optional(_seconds, row, "seconds", 0.0))
    if not point.trials or not point.is_possible():
        raise ValueError(f"its numbers are impossible ({point.errors:.12g} errors in "
                         f"{point.trials:.12g} trials at {point.snr_db:g} dB)")
    _check_rate(row, point)
    return point


def _check_rate(row: Row, point: Point) -> None:
    """A rate that was rounded is fine. One that is far off shows a count that was misread."""
    try:
        stated = _real(row, "bler")
    except ValueError:
        return
    if stated and point.errors and not 0.4 < stated / point.bler < 2.5:
        raise ValueError(f"bler is {stated:g}, but the counts read as {point.errors} errors in "
                         f"{point.trials} trials")


def _seconds(row: Row, key: str) -> float:
    # With both marks, as in 1,234.5 and 1.234,5, the first one groups thousands.
    return _real({key: re.sub(r"\s|[.,](?=.*[.,])", "", _text(row, key))}, key)


def _trial_bits(row: Row) -> Optional[float]:
    if not _text(row, "bit_errors") or not _text(row, "trial_bits"):
        return None
    grouped = _GROUPED.fullmatch(_text(row, "trial_bits"))
    # Cyclic codes carry a fraction of a bit, but never a thousand.
    bits = (_count if grouped and _text(row, "code").startswith("trellis") else _real)(
        row, "trial_bits")
    if not 1e-3 <= bits <= 1e12:
        raise ValueError(f"trial_bits is {bits:g}, which is impossible")
    return float(bits)


def _json_rows(text: str) -> Iterator[Tuple[str, Row]]:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not whole JSON ({error})") from None
    if "dstc_checkpoint" in content:
        raise ValueError("it is a checkpoint, not results")
    if not isinstance(content.get("points"), list):
        raise ValueError('it has no list of "points"')
    for index, row in enumerate(content["points"]):
        yield f"point {index + 1}", {"format": content.get("format"),
                                     **(row if isinstance(row, dict) else {})}


def _column_name(cell: str) -> str:
    return re.sub(r"[^a-z0-9]+", "_", cell.lower()).strip("_")


def _find_header(lines: List[str]) -> Tuple[int, str, List[str]]:
    """Skips titles and "sep=;" lines. The delimiter is the one that gives the header."""
    for index, line in enumerate(lines[:100]):
        for delimiter in ",;\t|":
            names = [_column_name(cell) for cell in line.split(delimiter)]
            if set(_NEEDED) <= set(names):
                return index, delimiter, names
    raise ValueError("it has no header with the columns " + ", ".join(_NEEDED))


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    formula = re.fullmatch(r'="([^"]*)"', cell)
    if formula:
        return formula[1]
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS) else cell


def _csv_rows(text: str) -> Iterator[Tuple[str, Row]]:
    lines = io.StringIO(text.rstrip("\x1a")).readlines()
    start, delimiter, names = _find_header(lines)
    named = [name for name in names if name]
    if len(set(named)) < len(named):
        raise ValueError("two of its columns have the same name")
    reader = csv.reader(lines[start + 1:], delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        place = f"line {start + 1 + reader.line_num}"
        row = dict(zip(names, map(_unquoted, cells)))
        if not any(row.get(key) for key in _NEEDED) or row == dict(zip(names, names)):
            continue
        if "".join(cells[len(names):]).strip() or "format" in names[len(cells):]:
            raise ValueError(f"{place} has {len(cells)} cells under {len(names)} headings")
        yield place, row


def _curves(rows: Iterator[Tuple[str, Row]], name: str) -> List[Curve]:
    curves: Dict[Any, Curve] = {}
    seen = set()
    for place, row in rows:
        try:
            point = _point(row)
            key = (_text(row, "label") or _text(row, "code") or name, _text(row, "code"),
                   _text(row, "options"), _optional(_count, row, "seed", None),
                   _text(row, "version"), _trial_bits(row))
            if (key, point.snr_db) in seen:
                raise ValueError(f"{key[0]!r:.80} has a second point at {point.snr_db:g} dB")
        except ValueError as error:
            raise ValueError(f"at {place}, {error}") from None
        seen.add((key, point.snr_db))
        if len(seen) > MAX_POINTS:
            raise ValueError(f"it has more than {MAX_POINTS} points")
        curves.setdefault(key, Curve(*key, [])).points.append(point)
    if not curves:
        raise ValueError("it has no points")
    return list(curves.values())


def load_results(path: Path) -> List[Curve]:
    """Reads the curves of a CSV or JSON file of `dstc sim`. Rates are worked out from counts."""
    text = read_text(path, MAX_BYTES).lstrip("\ufeff")
    if text.startswith(("PK\x03\x04", "ÐÏ")):
        raise ValueError(f"{path} is a workbook. Save it as CSV.")
    rows = _json_rows(text) if text.lstrip().startswith("{") else _csv_rows(text)
    try:
        return _curves(rows, os.path.basename(path))
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path} cannot be read: {error}. Give a CSV or JSON file as "
                         "'dstc sim --out' writes it.") from None
