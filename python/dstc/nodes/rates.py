"""The rate at which the bursts in a recording were made, where the user has not said."""
import dataclasses
from typing import Any, Sequence

from ..air import Receiver
from .ports import DEFAULT_RATE, Input, Node

_BURST_SIGNS = ("packets", "crc_errors", "truncated", "other_hop", "wrong_code")


def _has_heard(receiver: Any) -> bool:
    counts = receiver.counts()
    return any(counts[key] for key in _BURST_SIGNS)


def _find_by_listening(code: Any, source: Input, rates: Sequence[float]) -> float:
    """Listens at every rate at once, so the first burst settles it however long the file is."""
    port = dataclasses.replace(source.port, channels=source.port.channels[:1])
    with Node(rates[0]) as node:
        receivers = {rate: Receiver(code) for rate in rates}
        for node.rate, receiver in receivers.items():
            node.into(node.listen(Input(port, source.layout.channels), 1) * code.rx, receiver)
        node.run(lambda: any(map(_has_heard, receivers.values())))
    if node.was_stopped:
        raise KeyboardInterrupt
    return next((rate for rate in rates if _has_heard(receivers[rate])), rates[0])


def waveform_rate(code: Any, source: Input) -> float:
    """A recording from elsewhere was made either of a sender at the default rate, or at the
    sender's own rate."""
    if source.layout.waveform_rate:
        return source.layout.waveform_rate
    if not source.rate or source.rate == DEFAULT_RATE:
        return DEFAULT_RATE
    if not 0.5 <= source.rate / DEFAULT_RATE <= 1000:
        return source.rate
    if not source.is_file:
        return DEFAULT_RATE
    return _find_by_listening(code, source, [DEFAULT_RATE, source.rate])
