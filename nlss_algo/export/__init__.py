"""Models and their predictions outside the app: model files, generated code and signal files."""

from nlss_algo.export.formats import FORMATS, check_model_path, is_model_file, load_model, save_model
from nlss_algo.export.signals import save_signals

__all__ = ["FORMATS", "check_model_path", "is_model_file", "load_model", "save_model", "save_signals"]
