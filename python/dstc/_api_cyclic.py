from .differential import DifferentialCodec
from .search import search_code

__all__ = ["DifferentialCodec", "search_code"]
