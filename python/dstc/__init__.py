"""Distributed space-time coding: relays that act together as one antenna array."""
import importlib as _importlib
import importlib.util  # noqa: F401

from . import dstc_python as _native
from .dstc_python import *  # noqa: F401, F403

__version__ = _native.version()

for _name in ("_api_linear", "_api_cyclic", "_api_trellis", "_api_delay", "_api_air", "_api_radio",
              "_api_study"):
    if _importlib.util.find_spec(f"{__name__}.{_name}"):
        _module = _importlib.import_module(f"{__name__}.{_name}")
        globals().update({key: getattr(_module, key) for key in _module.__all__})
