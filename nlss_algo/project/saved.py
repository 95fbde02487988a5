"""Opening a model wherever it was saved: in a model file or in a project."""

import os
from pathlib import Path

from nlss_algo import export
from nlss_algo.base.errors import NlssError
from nlss_algo.model.model import Model
from nlss_algo.project.file import PROJECT_SUFFIX, load_project


def load_model(path: str | os.PathLike[str]) -> Model:
    """Open a .npz or .mat model file, or the current (else the last listed) model of a .nlss project."""
    if Path(path).suffix.lower() != PROJECT_SUFFIX:
        return export.load_model(path)
    project = load_project(path)
    for work in (project.work, *(kept.work for kept in reversed(project.kept))):
        if work.optimization is not None:
            return work.optimization.fit.model
    raise NlssError(f"The project '{path}' has no finished model yet. Open it in the app and optimize one.")
