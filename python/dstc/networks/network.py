"""Source, relays, links and destination in one block."""
from typing import Any, Optional, Sequence, Tuple

from gnuradio import gr

from ..codes import as_code
from . import amplifying, trellis
from .conditions import Conditions


class Network(gr.hier_block2):
    """Bytes in; the bytes that the destination decodes out. The destination is told nothing."""

    def __init__(self, code: Any, snr_db: float, seed: int = 0,
                 down: Sequence[Tuple[int, int]] = (), delays: Sequence[float] = (),
                 doppler: float = 0.0, carrier_offset: float = 0.0,
                 decoder: Optional[str] = None) -> None:
        stream = gr.io_signature(1, 1, gr.sizeof_char)
        super().__init__("dstc_network", stream, stream)
        code = as_code(code)
        conditions = Conditions(snr_db, seed, [(hop, index) for hop, index in down], list(delays),
                                doppler, carrier_offset, decoder)
        conditions.check(code)
        (trellis if code.kind == "trellis" else amplifying).connect(self, code, conditions)
