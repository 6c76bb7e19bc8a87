"""The network of a linear or a differential code, whose relays amplify and forward."""
from typing import Any, List, Tuple

from gnuradio import blocks

from .. import dstc_python as native
from .conditions import Conditions

Port = Tuple[Any, int]


def _through(hier: Any, port: Port, block: Any) -> Port:
    hier.connect(port, block)
    return block, 0


def _link(hier: Any, code: Any, conditions: Conditions, number: int, senders: List[Port],
          receivers: int) -> List[Port]:
    last = number == len(code.relays)
    link = native.fading_link(len(senders), receivers, code.frame_length,
                              seed=conditions.link_seed(number), doppler=conditions.doppler,
                              carrier_offset=conditions.carrier_offset if last else 0, link=number)
    for index, sender in enumerate(senders):
        if last and conditions.delays:
            sender = _through(hier, sender, native.delay_injector(conditions.delays[index]))
        hier.connect(sender, (link, index))
    return [(link, index) for index in range(receivers)]


def _ends(code: Any, conditions: Conditions) -> Tuple[Any, Any]:
    if code.kind == "differential":
        return (native.differential_encoder(code, conditions.snr_db),
                native.differential_decoder(code, conditions.decoder or "auto"))
    return (native.source_encoder(code, conditions.snr_db),
            native.sphere_decoder(code, decoder=conditions.decoder or "sphere"))


def connect(hier: Any, code: Any, conditions: Conditions) -> None:
    """Wires the whole of `hier`, with gains that hold for a frame."""
    encoder, decoder = _ends(code, conditions)
    senders: List[Port] = [(encoder, antenna) for antenna in range(code.tx)]
    if not code.relays:
        for _, index in conditions.down:
            senders[index] = _through(hier, senders[index], blocks.multiply_const_cc(0))
    for hop, size in enumerate(code.relays):
        heard = _link(hier, code, conditions, hop, senders, size)
        senders = [_through(hier, port, native.relay(code, hop, index, conditions.snr_db,
                                                     (hop, index) not in conditions.down))
                   for index, port in enumerate(heard)]
    for antenna, port in enumerate(_link(hier, code, conditions, len(code.relays), senders,
                                         code.rx)):
        hier.connect(port, (decoder, antenna))
    hier.connect(hier, encoder)
    hier.connect(decoder, hier)
