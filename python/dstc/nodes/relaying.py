"""dstc relay: hearing bursts and answering them."""
from typing import Any, Dict, Optional, Tuple

from ..air import RelayNode
from ..flowgraph import widen_buffers
from .padding import Silence
from .ports import Input, Node, Port
from .radios import SOAPY, UHD

LATENCY_SECONDS = 0.02
MAX_LATENCY = 1 << 22


def relay(node: Node, code: Any, place: Tuple[int, int], source: Input, port: Port,
          amplitude: float, latency: Optional[int], seconds: Optional[float]) -> Dict[str, Any]:
    """`latency` is the samples of silence that go before a Soapy radio's stream."""
    is_timed = port.driver == UHD
    if is_timed and (source.port.driver != UHD or (source.rate or node.rate) != node.rate):
        raise ValueError("a relay that sends through UHD times its answers by that radio's clock. "
                         "Take --from from the same radio, at the same rate.")
    if latency is not None and port.driver != SOAPY:
        raise ValueError("--latency is for a relay that sends through Soapy. Leave it out.")
    block = RelayNode(code, *place, amplitude=amplitude, bursts=is_timed, samp_rate=node.rate)
    node.into(node.cut(node.listen(source, 1), seconds), block)
    if not port.driver:
        widen_buffers(block, 1)
    # gr-soapy cannot time a burst. So one sample goes out for each that comes in, behind enough
    # silence that the radio never runs dry.
    lead = min(round(LATENCY_SECONDS * node.rate), MAX_LATENCY) if latency is None else latency
    node.send([block], port, node.rate, f"{code.name}, relay {place[0]}:{place[1]}",
              silence=Silence(before=lead))
    node.run(progress=lambda: f"{block.counts()['packets']} bursts answered")
    return {**block.counts(), "rate": node.rate, "diagnosis": block.diagnosis()}
