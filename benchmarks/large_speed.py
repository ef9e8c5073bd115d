"""How `laplace` grows with the sites and with the cells. For Linux.

python -m benchmarks.large_speed
"""

from benchmarks.one_fit import cost_of

if __name__ == "__main__":
    seconds = {}
    for sites, grid in ((50_000, 128), (5000, 128), (5000, 40), (5000, 80), (5000, 256)):
        seconds[sites, grid], megabytes = cost_of("laplace", sites, grid=grid)
        print(f"{sites:,} sites, {grid} x {grid} cells: {seconds[sites, grid]:.0f} s, {megabytes:.0f} MB", flush=True)
    print(f"Ten times the sites: {seconds[50_000, 128] / seconds[5000, 128]:.1f} times the time")
    for coarse, fine in ((40, 128), (80, 256)):
        print(f"Ten times the cells, {coarse} to {fine}: {seconds[5000, fine] / seconds[5000, coarse]:.1f} times")
