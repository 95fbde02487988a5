"""How long a file of 1,000,000 rows takes to open, and how long the window stalls meanwhile.

Run `python benchmarks/reading.py`. The files are simulated: a time column and two signals of noise.
"""

import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from nlss_algo.readers import read_file

ROWS = 1_000_000
TICK_MS = 5


def texts() -> Iterator[tuple[str, str]]:
    u, y = np.random.default_rng(0).normal(size=(2, ROWS)).tolist()
    values = [f"{a:.6f},{b:.6f}" for a, b in zip(u, y, strict=True)]
    seconds = [f"{row / 1000:.3f}" for row in range(ROWS)]
    moments = np.datetime_as_string(np.datetime64("2024-03-05T10:00:00") + np.arange(ROWS)).tolist()
    european = [f"{at[8:10]}.{at[5:7]}.{at[:4]} {at[11:]}" for at in moments]

    def table(times: list[str], cells: list[str]) -> str:
        return "time,u,y\n" + "".join(f"{t},{cell}\n" for t, cell in zip(times, cells, strict=True))

    def every(step: int, form: str) -> list[str]:
        return [form.format(cell) if row % step == step - 1 else cell for row, cell in enumerate(values)]

    plain = table(seconds, values)
    yield "plain", plain
    yield "decimal comma, CRLF", plain.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    yield "a status line in 1000 rows", table(seconds, every(1000, "{}\nButton pressed"))
    yield "an empty cell in 1000 rows", table(seconds, every(1000, "0.5,"))
    yield "a True/False column", table(seconds, [f"{a:.6f},{b > 0}" for a, b in zip(u, y, strict=True)])
    yield "ISO stamps", table(moments, values)
    yield "day.month.year stamps", table(european, values)


def longest_stall(path: Path) -> float:
    """The longest wait of a timer while the Load page opens, checks and draws the file, in seconds."""
    from PySide6.QtCore import QTimer
    from PySide6.QtWidgets import QApplication

    from nlss_gui.shell.main_window import MainWindow
    from nlss_gui.state.places import Place

    app = QApplication.instance() or QApplication([])
    window = MainWindow()
    window.show()
    window.session.go(Place.LOAD)
    app.processEvents()
    ticks = [time.perf_counter()]

    def tick() -> None:
        ticks.append(time.perf_counter())
        if window.session.jobs.idle:
            QTimer.singleShot(300, lambda: app.exit(0))  # after the last paint

    timer = QTimer(interval=TICK_MS)
    timer.timeout.connect(tick)
    timer.start()
    window.page(Place.LOAD).open_paths([path])
    app.exec()
    timer.stop()
    assert window.session.work.plan is not None
    window.session.modified = False
    window.close()
    return float(np.diff(ticks).max())


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
        os.environ["NLSS_USER_DIR"] = folder
        print("| Simulated CSV of 1,000,000 rows | Measured | Goal |\n|---|---|---|")
        for name, text in texts():
            path = Path(folder) / ("plain.csv" if name == "plain" else "other.csv")
            path.write_bytes(text.encode())
            began = time.perf_counter()
            table = read_file(path).tables[0]
            assert (table.samples, len(table.channels)) == (ROWS, 2)
            print(f"| Time to open: {name} | {time.perf_counter() - began:.2f} s | ≤ 3 s |")
        stall = longest_stall(Path(folder) / "plain.csv")
        print(f"| Longest stall of the window, plain file | {1000 * stall:.0f} ms | ≤ 200 ms |")


if __name__ == "__main__":
    main()
