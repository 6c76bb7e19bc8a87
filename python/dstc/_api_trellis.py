from .trellis import trellis_decode, trellis_diversity, trellis_encode

__all__ = ["trellis_decode", "trellis_diversity", "trellis_encode"]
