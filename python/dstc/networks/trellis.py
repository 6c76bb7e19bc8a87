"""Source, decode-and-forward relays and destination of a trellis code, with fading on both hops."""
from typing import Any

from .. import dstc_python as native
from ..tolerance import with_room_for
from .conditions import Conditions


def connect(hier: Any, code: Any, conditions: Conditions) -> None:
    code = with_room_for(code, max(conditions.delays, default=0))
    source = native.trellis_source(code, conditions.snr_db)
    first = native.fading_link(1, code.tx, code.frame_length, seed=conditions.link_seed(0),
                               doppler=conditions.doppler)
    second = native.fading_link(code.tx, code.rx, code.frame_length, seed=conditions.link_seed(1),
                                doppler=conditions.doppler,
                                carrier_offset=conditions.carrier_offset, link=1)
    decoder = native.trellis_decoder(code, conditions.decoder or "auto")
    hier.connect(hier, source, first)
    down = {index for _, index in conditions.down}
    for index in range(code.tx):
        relay = native.trellis_relay(code, index, conditions.snr_db, index not in down)
        late = [native.delay_injector(conditions.delays[index])] if any(conditions.delays) else []
        hier.connect((first, index), relay, *late, (second, index))
    for antenna in range(code.rx):
        hier.connect((second, antenna), (decoder, antenna))
    hier.connect(decoder, hier)
