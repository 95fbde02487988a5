"""HDF5 files."""

from pathlib import Path
from typing import Any

import numpy as np

from nlss_algo.data.table import Table
from nlss_algo.readers.formats.numpy_files import fields_of
from nlss_algo.readers.reading import MAX_COLUMNS, Reading, quoted, refuse_large, refuse_long
from nlss_algo.readers.series import Series, Unreadable, labels_in
from nlss_algo.readers.variables import read_variables
from nlss_algo.readers.vocabulary import stated_rate

_SCALINGS = (("scale_factor", "add_offset"), ("yinc", "yorg"))  # the CF convention, and Keysight's


def read(reading: Reading) -> list[Table]:
    import h5py

    refuse_large_datasets(reading.path)
    with h5py.File(reading.path, "r", locking=False) as file:
        return read_variables(_group(file, reading, set()), reading)


def refuse_large_datasets(path: Path) -> None:
    """A few compressed or unwritten bytes can stand for terabytes."""
    import h5py

    sizes: list[int] = []

    def measure(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            least = 2 if name.startswith("#sigstream#") else 8  # Simulink's are bytes, of 4 or 8 a value
            sizes.append((item.size or 0) * max(item.dtype.itemsize, least))

    with h5py.File(path, "r", locking=False) as file:
        file.visititems(measure)
    refuse_large(sum(sizes))


def _group(group: Any, reading: Reading, seen: set[Any]) -> Any:
    import h5py

    seen.add(group.id)
    attributes = _attributes(group)
    tree: dict[str, Any] = {key: value for key, value in attributes.items() if value.size == 1}
    for name in group:
        reading.progress.check()
        link = group.get(name, getlink=True)
        if isinstance(link, h5py.ExternalLink):
            tree[name] = Unreadable("a link to another file")
        elif isinstance(link, h5py.HardLink) and (item := group[name]).id not in seen:
            if isinstance(item, h5py.Group):
                tree[name] = _group(item, reading, seen)
            elif isinstance(item, h5py.Dataset) and item.size:
                seen.add(item.id)
                elsewhere = item.is_virtual or item.external
                tree[name] = (
                    Unreadable("stored in another file") if elsewhere else _dataset(item, attributes, reading)
                )
    return tree["value"] if "octave_new_format" in attributes and "value" in tree else tree


def _attributes(item: Any) -> dict[str, np.ndarray]:
    found = {}
    for key in item.attrs:
        try:
            found[key.lower()] = np.asarray(item.attrs[key])
        except (OSError, TypeError):  # a type that h5py cannot represent is neither a unit nor a rate
            continue
    return found


def _dataset(item: Any, inherited: dict[str, np.ndarray], reading: Reading) -> Any:
    refuse_long(max(item.shape, default=0))
    values = np.asarray(item[()])
    if values.size == 1 or values.dtype.kind in "SUO":
        return values.ravel()[:MAX_COLUMNS]
    own = _attributes(item)
    attributes = inherited | own
    numbers = {k: float(v.ravel()[0]) for k, v in attributes.items() if v.size == 1 and v.dtype.kind in "fiu"}
    rate = stated_rate([f"{key} = {value!r}" for key, value in numbers.items() if key in own])
    if values.dtype.names:
        return fields_of(values) | ({"sample rate": np.array(rate[0])} if rate else {})
    for scale, offset in _SCALINGS:
        if scale in numbers and values.dtype.kind in "iu":
            values = values * numbers[scale] + numbers.get(offset, 0.0)
            reading.note(f"{quoted(item.name)} was scaled by its attributes {scale} and {offset}.")
    if values.dtype.kind in "iu" and (other := [k for k in numbers if "scal" in k or "gain" in k]):
        reading.warn(
            f"{quoted(item.name)} holds raw counts. Its attribute {quoted(other[0])} was not applied."
        )
    return Series(values, labels_in(own)[0], labels_in(own)[1] or labels_in(inherited)[1], rate=rate)
