"""Copying a plot, and saving it as PNG, SVG or CSV."""

from functools import partial
from pathlib import Path

import pyqtgraph as pg
from PySide6.QtCore import QBuffer, QPoint, QRect, QRectF
from PySide6.QtGui import QColor, QImage, QPaintDevice, QPainter, QRegion
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QApplication, QFrame, QLabel, QMenu, QWidget

from nlss_algo.base.atomic import atomic_write
from nlss_algo.base.progress import Progress
from nlss_gui.plots.series import Figure, save_csv
from nlss_gui.state.session import Session
from nlss_gui.widgets import theme
from nlss_gui.widgets.files import ask_save

_IMAGE_SCALE = 2  # sharp enough to print
_FORMATS = {".png": "PNG image", ".svg": "SVG drawing", ".csv": "CSV table"}


class Picture(QFrame):
    """The parts of a plot that are copied and saved."""

    title: QLabel
    legend: QLabel
    caption: QLabel
    view: pg.GraphicsView
    figure: Figure


def plot_menu(plot: Picture) -> QMenu:
    menu = QMenu(plot)
    menu.addAction("Copy as image", lambda: QApplication.clipboard().setImage(image_of(plot)))
    for suffix, name in _FORMATS.items():
        menu.addAction(f"Save as {name}…", partial(_save, plot, suffix))
    return menu


def image_of(plot: Picture) -> QImage:
    image = QImage(plot.size() * _IMAGE_SCALE, QImage.Format.Format_RGB32)
    _paint(plot, image, _IMAGE_SCALE)
    return image


def _paint(plot: Picture, device: QPaintDevice, scale: int) -> None:
    """The title, legend, curves and caption, without the menu button."""
    painter = QPainter(device)
    painter.scale(scale, scale)
    painter.fillRect(plot.rect(), QColor(theme.current().card))
    for text in (plot.title, plot.legend, plot.caption):
        if not text.isHidden():
            text.render(painter, text.pos(), QRegion(), QWidget.RenderFlag.DrawChildren)
    plot.view.scene().render(painter, QRectF(plot.view.geometry()), plot.view.viewRect())
    painter.end()


def _picture(plot: Picture, suffix: str) -> bytes:
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    if suffix == ".png":
        image_of(plot).save(buffer, "PNG")  # type: ignore[call-overload]
    else:
        drawing = QSvgGenerator()
        drawing.setOutputDevice(buffer)
        drawing.setResolution(plot.logicalDpiX())
        drawing.setSize(plot.size())
        drawing.setViewBox(QRect(QPoint(), plot.size()))
        _paint(plot, drawing, 1)
    return bytes(buffer.data().data())


def _save(plot: Picture, suffix: str) -> None:
    name = (plot.title.text() or "Plot") + suffix
    path = ask_save(plot, "Save the plot", name, f"{_FORMATS[suffix]} (*{suffix})")
    if path is None:
        return
    if suffix == ".csv":
        task = partial(save_csv, plot.figure, path)
    else:
        task = partial(_write, _picture(plot, suffix), path)
    session = _session_of(plot)
    done = f"The plot was saved as '{path}'."
    session.write_file(path, task, lambda _: session.inform(done), partial(_save, plot, suffix))


def _write(content: bytes, path: Path, _progress: Progress) -> None:
    with atomic_write(path) as stream:
        stream.write(content)


def _session_of(widget: QWidget) -> Session:
    """The session of the page or window that holds the plot."""
    parent = widget.parentWidget()
    assert parent is not None, "a plot is saved from a page"
    return getattr(parent, "session", None) or _session_of(parent)
