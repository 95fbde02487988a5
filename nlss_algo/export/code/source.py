"""What the code generators share: safe names, the header comment, and saving a set of files."""

import re
import textwrap
import unicodedata
import zlib
from collections.abc import Collection, Iterable
from contextlib import ExitStack
from pathlib import Path

from nlss_algo.base.atomic import atomic_write
from nlss_algo.base.errors import NlssError
from nlss_algo.base.version import VERSION
from nlss_algo.data.recording import Signal
from nlss_algo.export.code.accuracy import accuracy_sentences
from nlss_algo.export.code.description import Description
from nlss_algo.export.equations import equations
from nlss_algo.model.physics import CONSTANT_HEADINGS, Physics

_LONGEST_NAME = 40  # with any suffix, within the 63 characters that MATLAB and C99 tell apart
_WIDTH = 100
_LONGEST_LINE = 1000  # characters; in UTF-8, within the 4,095 bytes that a C99 compiler must take
_MARK_WITHIN = 2048  # bytes at the start of a generated file


def identifier(path: Path, taken: Collection[str]) -> str:
    """The file's name as an identifier of C and MATLAB that is none of the words `taken`."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", path.stem) if not unicodedata.combining(c))
    name = re.sub(r"\W+", "_", plain, flags=re.ASCII).strip("_")
    if not name[:1].isalpha() or name in taken:
        name = f"model_{name}".rstrip("_")
    if not plain.isascii() or len(name) > _LONGEST_NAME:
        # Letters are lost, and two different file names must not end up as one.
        name = f"{name[: _LONGEST_NAME - 5]}_{zlib.crc32(ascii(path.stem).encode()) & 0xFFFF:04x}"
    return name


def header(description: Description, path: Path, usage: str) -> list[str]:
    """The lines of the opening comment. Users' text is quoted or cleaned, so that it cannot end a line."""
    model, time = description.model, description.sample_time
    clock = f"{time:.9g} s ({1 / time:.9g} Hz)" if time else "that of the training data"
    kind = "Linear" if model.dynamics.is_linear else "Nonlinear"
    lines = [f"{kind} state-space model, from NLSS Workbench {VERSION}.", "", _mark(path), ""]
    if model.answer_sentences:
        lines += [*_wrapped(" ".join(("Can I use this model?", *model.answer_sentences))), ""]
    lines += [*usage.strip("\n").splitlines(), ""]
    lines += [f"Structure: {model.structure!r}.", f"Sample time: {clock}. Call the code at no other."]
    if time and description.span != 1:
        lines.append(
            f"Inside, the model steps every {time / description.span:.9g} s, and t below counts those."
        )
    lines += [line for sentence in accuracy_sentences(description) for line in _wrapped(sentence)]
    for i, signal in enumerate(model.inputs):
        seen = f"{model.input_min[i]:.7g} to {model.input_max[i]:.7g}"
        lines.append(f"Input {i + 1}: {quoted(signal)}, trained from {seen}.")
    for i, signal in enumerate(model.outputs):
        error = "" if model.expected_rmse is None else f", expected RMSE {model.expected_rmse[i]:.3g}"
        error += f", validation RMSE {model.errors[-1].validation[i]:.3g}" if model.errors else ""
        lines.append(f"Output {i + 1}: {quoted(signal)}{error}.")
    for note in model.notes:
        lines += ["", *_wrapped(note)]
    if model.physics:
        lines += _physics(model.physics)
    title = (
        "As this file computes it, in discrete time:" if model.physics else "Equations, in measurement units:"
    )
    return [*lines, "", title, *_indented(equations(model))]


def comment(lines: Iterable[str], start: str) -> str:
    return "\n".join(f"{start} {line}".rstrip() for line in lines)


def is_export_of(file: Path, path: Path) -> bool:
    """Whether `file` was generated when a model was saved as `path` before."""
    try:
        with file.open("rb") as stream:
            return _fingerprint(path).encode() in stream.read(_MARK_WITHIN)
    except OSError:
        return False


def write_files(path: Path, files: dict[Path, bytes], replaceable: Collection[Path] = ()) -> tuple[Path, ...]:
    """Write all the files in full before any takes its place.

    The user chose `path` and may replace it. Any other file is replaced only if it came with `path` before.
    """
    with ExitStack() as stack:
        for file, content in files.items():
            stream = stack.enter_context(atomic_write(file))
            if file != path and file.exists() and file not in replaceable and not is_export_of(file, path):
                raise NlssError(
                    f"'{path}' was not saved: it comes with a file '{file.name}', and another file of that "
                    "name is already in the folder. Choose another name or folder."
                )
            stream.write(content)
            stream.flush()
    return tuple(files)


def _physics(physics: Physics) -> list[str]:
    lines = ["", "Equations, in measurement units:", *_indented(physics.text.strip().splitlines())]
    if physics.constants:
        rows = [CONSTANT_HEADINGS, *(constant.row for constant in physics.constants)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines += ["", "Their constants, rounded. The numbers of the code were computed from the full values."]
        lines += _indented("  ".join(map(str.ljust, row, widths)) for row in rows)
    for note in physics.notes:
        lines += ["", *_wrapped(note)]
    return lines


def _indented(lines: Iterable[str]) -> list[str]:
    """Lines stay whole where they can, so that equations can be copied from the comment."""
    return [f"  {part}" for line in lines for part in _wrapped(line, _LONGEST_LINE) or [""]]


def _wrapped(text: str, width: int = _WIDTH) -> list[str]:
    return textwrap.wrap("".join(c if c.isprintable() else " " for c in text.replace("−", "-")), width)


def _fingerprint(path: Path) -> str:
    return f"nlss-export-{zlib.crc32(ascii(path.name).encode()):08x}"


def _mark(path: Path) -> str:
    return f"Generated; saving under the same name replaces this file ({_fingerprint(path)})."


def quoted(signal: Signal) -> str:
    return f"{signal.name!r} in {signal.unit!r}" if signal.unit else repr(signal.name)
