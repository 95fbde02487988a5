"""Repeat the paper's Wiener-Hammerstein experiments on the real data, and write docs/paper.md."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from public_data import paper_dataset

from nlss_algo.base.arrays import Array
from nlss_algo.base.parallel import parallel_map, single_threaded_blas
from nlss_algo.base.progress import Progress
from nlss_algo.method.optimize.descent import Descent
from nlss_algo.workflow.initialize import Initializer
from nlss_algo.workflow.settings import Initialization, Settings
from nlss_algo.workflow.steps import estimate_linear, scaled_data
from nlss_algo.workflow.structure import Structure
from nlss_algo.workflow.work import Work

DOCS = Path(__file__).resolve().parents[1] / "docs"
TRADE_OFFS, SIZES = (0.1, 0.5, 1.0, 5.0, 10.0), (1, 2, 3, 4)
STARTS, SIZE_STARTS, ITERATIONS = 50, 20, 200
PAPER_SIZES = ((41.0, 12.9), (25.6, 4.5), (19.7, 3.4), (19.6, 3.2))  # mV, initialized and optimized
PAPER_STARTS = {"Proposed": "not given", "Linear/MLP": "6.8 ± 5.4", "Linear/random": "44.3 ± 0.8"}
INITIALIZED, OPTIMIZED = "#E69F00", "#0072B2"

PAGE = """# The paper's experiments, repeated

Marconato, Sjöberg, Suykens and Schoukens (IEEE Trans. Instrum. Meas. 63(4), 2014) study their method on the
Wiener-Hammerstein circuit of J. Schoukens, Suykens and Ljung (2009). `python benchmarks/paper.py` repeats
those experiments on the same measurements and writes this page.

Order 6 is fitted to samples 5200:7700. Every figure is an RMSE in mV on samples 105200:115200, with the
initial state from their first 50 samples. As in the paper these samples also make the choices, here
including the best of up to {iterations} unregularized iterations. The paper does not say where its records
lie, and λ depends on the state basis, so the two sets of figures compare only roughly. The linear model
gives {linear:.1f} mV (paper: 60).

## Error against λ

![Error against λ, before and after optimization](images/paper-lambda.png)

{starts} starts for each λ, with 3 + 3 neurons.

| λ | E_y / (E_y + E_x) | Initialized, best | Initialized, median | Optimized, best | Optimized, median |
|---|---|---|---|---|---|
{trade_offs}

- The paper finds that every initialized model beats the linear one. {all_better}
- It finds the best initialized model at λ = 0.1. Ours is at λ = {best_trade_off:g}.
- It finds that the start matters more than λ after optimization. {start_matters}

## Number of neurons

The best of {size_starts} starts at λ = 0.1, and that same model optimized.

| n_f = n_g | Initialized, paper | Initialized, ours | Optimized, paper | Optimized, ours |
|---|---|---|---|---|
{sizes}

The paper finds that a fourth neuron is not worth its parameters. {fourth}

## The three initializations

![Optimized error from each initialization](images/paper-starts.png)

{starts} starts each, at λ = 0.1 with 3 + 3 neurons, after optimization.

| Initialization | Paper, mean ± standard deviation | Ours | Our median |
|---|---|---|---|
{kinds}

The paper finds that linear/random starts always get stuck near the linear model's error. {stuck}
"""


def errors(
    initializer: Initializer, trade_off: float, units: int, kind: Initialization, starts: range
) -> Array:
    """The initialized and the optimized error in mV, a row a start."""

    def one(start: int) -> tuple[float, float]:
        model = initializer.model(trade_off, Structure("mlp", "mlp", units, units), start, kind)
        descent = Descent(initializer.data, model, initializer.limit, Progress())
        before = descent.validation.rmse[0]
        descent.advance(ITERATIONS, stride=2)
        return 1e3 * before, 1e3 * descent.validation.rmse[0]

    return np.array(parallel_map(one, starts))


def best_of_size(initializer: Initializer, units: int) -> Array:
    models = (initializer.model(0.1, Structure("mlp", "mlp", units, units), s) for s in range(SIZE_STARTS))
    best = int(np.argmin([initializer.data.validate(model).relative for model in models]))
    return errors(initializer, 0.1, units, Initialization.PROPOSED, range(best, best + 1))[0]


def draw(
    name: str, label: str, ticks: list[str], series: dict[tuple[str, str], list[Array]], linear: float
) -> None:
    figure, axes = plt.subplots(figsize=(7, 3.6), layout="constrained")
    for (title, color), columns in series.items():
        places = [place + np.linspace(-0.15, 0.15, len(column)) for place, column in enumerate(columns)]
        axes.plot(
            np.concatenate(places), np.concatenate(columns), "x", color=color, markersize=4, label=title
        )
    axes.axhline(linear, color="0.4", label="Linear model")
    axes.axhline(3.4, color="0.4", linestyle=":", label="The paper's result")
    axes.set(
        xlabel=label, ylabel="Validation RMSE (mV)", yscale="log", xticks=range(len(ticks)), xticklabels=ticks
    )
    axes.set_yticks([0.5, 1, 2, 5, 10, 20, 50], ["0.5", "1", "2", "5", "10", "20", "50"])
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(DOCS / "images" / name, dpi=110)


def finding(holds: bool, evidence: str) -> str:
    return f"{'That holds here' if holds else '**That does not hold with our optimizer**'}: {evidence}."


def rows(table: list[list[object]]) -> str:
    return "\n".join(
        f"| {' | '.join(f'{c:.3g}' if isinstance(c, float) else str(c) for c in row)} |" for row in table
    )


@single_threaded_blas()
def main() -> None:
    work = estimate_linear(
        Work(settings=Settings(order=6), dataset=paper_dataset()), Progress(), survey=False
    )
    initializer = Initializer(scaled_data(work), work.linear.fit.model, work.settings)
    linear, starts = 1e3 * work.linear.fit.validation.rmse[0], range(STARTS)
    grid = np.array([errors(initializer, value, 3, Initialization.PROPOSED, starts) for value in TRADE_OFFS])
    sizes = [best_of_size(initializer, units) for units in SIZES]
    others = (Initialization.LINEAR_MLP, Initialization.LINEAR_RANDOM)
    kinds = [grid[0, :, 1], *(errors(initializer, 0.1, 3, kind, starts)[:, 1] for kind in others)]
    both = {("Initialized", INITIALIZED): list(grid[:, :, 0]), ("Optimized", OPTIMIZED): list(grid[:, :, 1])}
    draw("paper-lambda.png", "λ", [f"{value:g}" for value in TRADE_OFFS], both, linear)
    draw("paper-starts.png", "Initialization", list(PAPER_STARTS), {("Optimized", OPTIMIZED): kinds}, linear)
    best, median = grid.min(axis=1), np.median(grid, axis=1)
    by_start, by_trade_off = (
        np.median(grid[:, :, 1].max(axis=1) / best[:, 1]),
        median[:, 1].max() / median[:, 1].min(),
    )
    shares = [f"{initializer.balance(value).output_share:.1%}" for value in TRADE_OFFS]
    better, stuck, gain = (
        np.sum(grid[:, :, 0] < linear),
        np.sum(kinds[2] > linear / 2),
        sizes[3][1] / sizes[2][1],
    )
    page = PAGE.format(
        iterations=ITERATIONS,
        starts=STARTS,
        size_starts=SIZE_STARTS,
        linear=linear,
        trade_offs=rows(
            [
                [v, s, b[0], m[0], b[1], m[1]]
                for v, s, b, m in zip(TRADE_OFFS, shares, best, median, strict=True)
            ]
        ),
        all_better=finding(better == grid[:, :, 0].size, f"{better} of {grid[:, :, 0].size} do"),
        best_trade_off=TRADE_OFFS[best[:, 0].argmin()],
        start_matters=finding(
            by_start > by_trade_off,
            f"starts differ by a factor of {by_start:.1f}, and medians across λ by {by_trade_off:.1f}",
        ),
        sizes=rows([[n, p[0], o[0], p[1], o[1]] for n, p, o in zip(SIZES, PAPER_SIZES, sizes, strict=True)]),
        fourth=finding(gain > 0.8, f"it changes the optimized error by {gain - 1:+.0%}"),
        kinds=rows(
            [
                [name, paper, f"{ours.mean():.2f} ± {ours.std():.2f}", np.median(ours)]
                for (name, paper), ours in zip(PAPER_STARTS.items(), kinds, strict=True)
            ]
        ),
        stuck=finding(stuck > STARTS / 2, f"{stuck} of {STARTS} end above half of it"),
    )
    (DOCS / "paper.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
