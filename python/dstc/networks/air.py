"""The simulated network with the real waveform: every node finds its own timing and gains."""
import struct
from typing import Any, List, Sequence

from gnuradio import gr

from .. import dstc_python, flowgraph
from ..air import Receiver, RelayNode, Transmitter
from .conditions import Conditions

_LENGTH = struct.Struct(">H")
_AMPLITUDE = 0.2
_FILTER_TAPS = 32


def _link(top: gr.top_block, code: Any, conditions: Conditions, number: int,
          senders: Sequence[Any], listeners: int, cycle: int) -> List[Any]:
    """Every node has the same level, so the noise is what gives a link its share of the power."""
    hops = dstc_python.air_hops(code)
    is_last = number == len(hops)
    if not code.relays and not is_last:
        return list(senders) * listeners  # relays that decode hear the source without error
    if is_last and conditions.delays:
        lines = [dstc_python.delay_injector(delay=delay, filter_taps=_FILTER_TAPS)
                 for delay in conditions.delays]
        for sender, line in zip(senders, lines):
            top.connect(sender, line)
        senders = lines
    nodes = len(senders) if number else 1  # the source's antennas share one level
    power = 10**(conditions.snr_db / 10) / (len(code.relays) + 1) / nodes
    link = dstc_python.fading_link(
        len(senders), listeners, 0 if conditions.doppler else cycle, _AMPLITUDE**2 / power,
        conditions.link_seed(number), conditions.doppler,
        conditions.carrier_offset if is_last else 0.0)
    for port, sender in enumerate(senders):
        top.connect(sender, (link, port))
    return [(link, port) for port in range(listeners)]


def carry(code: Any, conditions: Conditions, packets: List[bytes], waveform: str) -> List[bytes]:
    """Gives the packets that arrived, in order. The gains are drawn afresh for each."""
    conditions.check(code)
    if conditions.decoder:
        raise ValueError("the receiver of a waveform chooses its own decoder. Leave --decoder out.")
    # With packets of one length, the fading changes between bursts and never within one.
    longest = max(map(len, packets), default=0)
    source = flowgraph.ByteSource(_LENGTH.pack(len(packet)) + packet.ljust(longest, b"\0")
                                  for packet in packets)
    transmitter = Transmitter(code, "single-carrier" if waveform == "single" else waveform,
                              amplitude=_AMPLITUDE, packet_bytes=_LENGTH.size + longest)
    cycle = transmitter.cycle_length(_LENGTH.size + longest)
    top = gr.top_block("dstc")
    top.connect(source, transmitter)
    senders: List[Any] = [(transmitter, port) for port in range(transmitter.antennas)]
    hops = dstc_python.air_hops(code)
    for hop, size in enumerate(hops):
        heard = _link(top, code, conditions, hop, senders, size, cycle)
        senders = [RelayNode(code, hop, index, amplitude=_AMPLITUDE,
                             enabled=(hop, index) not in conditions.down) for index in range(size)]
        for stream, relay in zip(heard, senders):
            top.connect(stream, relay)
    receiver = Receiver(code)
    for port, stream in enumerate(_link(top, code, conditions, len(hops), senders, code.rx, cycle)):
        top.connect(stream, (receiver, port))
    arrived: List[bytes] = []
    sink = flowgraph.PacketSink(
        lambda data, _: arrived.append(data[_LENGTH.size:][:_LENGTH.unpack_from(data)[0]]))
    top.msg_connect(receiver, "pdus", sink, "pdus")
    if flowgraph.run(top):
        raise KeyboardInterrupt
    sink.finish()
    return arrived
