#!/usr/bin/python3
"""Sends random bytes through two stages of relays, with all of them on and with one off."""
import random

from gnuradio import blocks, dstc, gr


def bit_error_rate(code: dstc.Code, snr_db: float, relay_off: bool) -> float:
    top = gr.top_block()
    message = blocks.vector_source_b(list(random.Random(1).randbytes(1 << 18)))
    encoder = dstc.source_encoder(code, snr_db)
    top.connect(message, encoder)

    senders = [encoder]
    for hop, size in enumerate(code.relays):
        link = dstc.fading_link(len(senders), size, code.frame_length, link=hop)
        relays = [dstc.relay(code, hop, index, snr_db) for index in range(size)]
        for port, sender in enumerate(senders):
            top.connect(sender, (link, port))
        for port, relay in enumerate(relays):
            top.connect((link, port), relay)
        senders = relays
    senders[0].set_enabled(not relay_off)

    link = dstc.fading_link(len(senders), 1, code.frame_length, link=len(code.relays))
    for port, sender in enumerate(senders):
        top.connect(sender, (link, port))
    errors = dstc.error_counter(round(code.block_bits))
    top.connect(message, (errors, 0))
    top.connect(link, dstc.sphere_decoder(code), (errors, 1))
    top.run()
    return float(errors.ber())


if __name__ == "__main__":
    for relay_off in (False, True):
        ber = bit_error_rate(dstc.Code("multihop:relays=2x2"), 32, relay_off)
        print(f"{'one relay off' if relay_off else 'all relays on'}: BER {ber:.2e}")
