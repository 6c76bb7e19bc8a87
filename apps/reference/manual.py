"""The man page."""
import argparse
import re
from typing import Iterator, Sequence

from arguments import arguments, commands, help_of, value_name

_OPENING = r""".TH DSTC 1 "" "gr-dstc {version}" "User Commands"
.nh
.ad l
.SH NAME
dstc \- distributed space-time coding for GNU Radio
.SH SYNOPSIS
.B dstc
.I COMMAND
.RI [ ARGUMENTS ]
.RB [ \-\-json ]
.br
.B dstc \-\-version
.SH DESCRIPTION
Relays that share a space-time code act together as one antenna array.
.B dstc
measures the error rates of such codes, and carries files through their networks: in simulation,
through recordings, or over radios.
.PP
.I CODE
is one string,
.IR family : key = value ,...,
such as
.BR multihop:relays=2x2 .
The families are {families}.
.PP
Every command takes
.BR \-\-help ,
and
.BR \-\-json ,
which prints one JSON object on standard output.
Progress goes to standard error.
.SH COMMANDS"""

_CLOSING = r""".SH EXIT STATUS
.TP
0
Done.
.TP
1
The link lost data, or
.B dstc doctor
found a fault.
.TP
2
Bad usage or bad input.
.TP
130
Stopped by a signal.
.SH ENVIRONMENT
.TP
.B DSTC_SIMD
Takes a slower SIMD path than the best one: generic, avx2, avx512 or neon.
.SH EXAMPLES
.nf
dstc code multihop:relays=2x2
dstc sim algebraic:relays=4 \-\-snr 10:24:2
dstc transfer multihop:relays=2x2 photo.jpg arrived.jpg \-\-snr 30 \-\-down 0:1
.fi
.SH SEE ALSO
.BR gnuradio\-companion (1),
and the manual in
.I share/doc/gr\-dstc
under the same prefix as
.BR dstc .
"""


def _roff(text: str) -> str:
    plain = text.replace("\\", r"\e").replace("-", r"\-")
    return r"\&" + re.sub(r"[^ -~]", lambda match: rf"\[u{ord(match[0]):04X}]", plain)


def _command(name: str, parser: argparse.ArgumentParser) -> Iterator[str]:
    usage = " ".join(parser.format_usage().split()[1:]).replace(" [-h]", "")
    summary = parser.description or name
    yield from (f".SS dstc {name}", _roff(summary[0].upper() + summary[1:] + "."), ".PP",
                _roff(usage))
    for action in arguments(parser):
        if action.dest not in ("help", "json"):
            names = ", ".join(rf"\fB{_roff(flag)}\fR" for flag in action.option_strings)
            yield from (".TP", rf"{names} \fI{_roff(value_name(action))}\fR".strip(),
                        _roff(help_of(action)))


def page(parser: argparse.ArgumentParser, families: Sequence[str], version: str) -> str:
    lines = [_OPENING.format(version=version, families=", ".join(families))]
    for name, command in commands(parser).items():
        lines += _command(name, command)
    return "\n".join([*lines, _CLOSING])
