from .arrays import decode, encode, forward, pilots
from .networks.network import Network

__all__ = ["Network", "decode", "encode", "forward", "pilots"]
