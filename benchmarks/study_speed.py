"""A study on two workers beside one, by the clock, with the start of the processes included."""

import time

import psdash

REQUEST = {"methods": ["laplace", "kriging"], "surveys": 30, "link": "log", "beta": 1.5}


def seconds_on(workers: int) -> float:
    started = time.perf_counter()
    psdash.study(**REQUEST, workers=workers)
    return time.perf_counter() - started


if __name__ == "__main__":
    psdash.study(**REQUEST | {"surveys": 2})  # compiles the kernels, if that is still to do
    one, two = seconds_on(1), seconds_on(2)
    print(f"One worker: {one:.0f} s. Two: {two:.0f} s, which is {one / two:.2f} times as fast.")
