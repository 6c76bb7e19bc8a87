"""The network of a cyclic code, in which nobody knows the channel."""
from typing import Any

from .. import dstc_python as native
from .conditions import Conditions
from .links import connect_through


def connect(hier: Any, code: Any, conditions: Conditions) -> None:
    connect_through(hier, code, conditions, native.differential_encoder(code, conditions.snr_db),
                    native.differential_decoder(code, conditions.decoder or "auto"))
