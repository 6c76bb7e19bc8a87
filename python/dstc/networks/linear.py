"""The network of a linear code. The destination estimates its channel from pilots."""
from typing import Any

from .. import dstc_python as native
from .conditions import Conditions
from .links import connect_through


def connect(hier: Any, code: Any, conditions: Conditions) -> None:
    connect_through(hier, code, conditions, native.source_encoder(code, conditions.snr_db),
                    native.sphere_decoder(code, decoder=conditions.decoder or "sphere"))
