"""Time and memory against the number of sites, for every method up to its limit. It redraws assets/sizes.png.

python -m benchmarks.sizes
"""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from benchmarks.one_fit import Cost, cost_of
from psdash.core.methods.table import METHODS

# How long a sampler needs depends on the data, so each is timed on the same short run.
BRIEF = {"chains": 2, "warmup": 20, "max_draws": 30}
SIZES = (100, 1000, 10_000, 50_000)


def measured(method: str) -> dict[int, Cost]:
    most, costs = METHODS[method].most_sites, {}
    settings = BRIEF if "chains" in METHODS[method].settings.declared() else {}
    settings = settings | {"link": "log"} if method == "discrete" else settings
    for sites in [*(each for each in SIZES if each < most), most]:
        costs[sites] = cost = cost_of(method, sites, **settings)
        print(f"{method}, {sites:,} sites: {cost.seconds:.1f} s, {cost.megabytes:.0f} MB", flush=True)
    return costs


def draw(results: dict[str, dict[int, Cost]]) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    plots = figure.subplots(1, 2)
    for position, (plot, label) in enumerate(zip(plots, ("seconds", "peak memory (MB)"), strict=True)):
        for method, costs in results.items():
            is_sampler = "chains" in METHODS[method].settings.declared()
            heights = [cost[position] for cost in costs.values()]
            name = f"{method}, 100 iterations" if is_sampler else method
            plot.loglog(list(costs), heights, "o--" if is_sampler else "o-", markersize=4, label=name)
        plot.set(xlabel="sites", ylabel=label)
        plot.spines[["top", "right"]].set_visible(False)
        plot.grid(alpha=0.25)
        for axis in (plot.xaxis, plot.yaxis):
            axis.set_major_formatter("{x:,g}")
            axis.set_minor_formatter(NullFormatter())
    plots[1].set_yticks([400, 600, 1000, 1500])
    figure.legend(*plots[0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    figure.savefig(Path(__file__).parents[1] / "assets" / "sizes.png", dpi=110)


if __name__ == "__main__":
    draw({method: measured(method) for method in METHODS})
