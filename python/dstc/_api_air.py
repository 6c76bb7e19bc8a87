from .air import Receiver, RelayNode, Transmitter

__all__ = ["Receiver", "RelayNode", "Transmitter"]
