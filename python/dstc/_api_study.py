from .study.result_files import save_results
from .study.result_reader import load_results
from .study.results import Curve
from .study.simulate import simulate

__all__ = ["Curve", "load_results", "save_results", "simulate"]
