"""The blocks of a plain model in a model file: a table with a row a block."""

import numpy as np

from nlss_algo.base.limits import MAX_ORDER
from nlss_algo.export.files.entries import Damaged, Entries, Reader, texts
from nlss_algo.model.model import Block, BlockKind


def block_entries(blocks: tuple[Block, ...]) -> Entries:
    """Channels count from 1, as in the generated code's header, which leaves 0 for no input."""
    curves = [np.zeros((0, 2)) if block.curve is None else block.curve for block in blocks]
    return {
        "kind": texts(block.kind.value for block in blocks),
        "output": np.array([block.output + 1 for block in blocks]),
        "input": np.array([0 if block.input is None else block.input + 1 for block in blocks]),
        "order": np.array([block.order for block in blocks]),
        "limits": np.array([block.limits or (np.nan, np.nan) for block in blocks]).reshape(-1, 2),
        "curve_rows": np.array([len(curve) for curve in curves]),
        "curves": np.concatenate([np.zeros((0, 2)), *curves]),
    }


def read_blocks(file: Reader, inputs: int, outputs: int) -> tuple[Block, ...]:
    kinds, points = file.texts("kind"), file.numbers("curves", None, 2)
    if unknown := set(kinds) - {kind.value for kind in BlockKind}:
        raise Damaged(f"'{min(unknown)[:40]}' is no known kind of block")
    output = file.counts("output", len(kinds), least=1, most=outputs)
    source = file.counts("input", len(kinds), most=inputs)
    order = file.counts("order", len(kinds), most=MAX_ORDER)
    limits = file.numbers("limits", len(kinds), 2, finite=False)
    rows = file.counts("curve_rows", len(kinds), most=len(points)).astype(int)
    if rows.sum() != len(points):
        raise Damaged(f"'{file.prefix}curves' does not have the rows that '{file.prefix}curve_rows' counts")
    curves = np.split(points, np.cumsum(rows))
    return tuple(
        Block(
            BlockKind(kind),
            int(output[k]) - 1,
            int(source[k]) - 1 if source[k] else None,
            int(order[k]),
            None if np.isnan(limits[k]).any() else (float(limits[k, 0]), float(limits[k, 1])),
            curves[k] if rows[k] else None,
        )
        for k, kind in enumerate(kinds)
    )
