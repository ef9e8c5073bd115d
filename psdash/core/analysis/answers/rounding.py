"""Figures as a client reads them: no more digits than their uncertainty bears, and areas in hectares."""

import math

import pandas as pd

from psdash.core.data.survey import Survey
from psdash.core.units import length_unit, number_text

LARGE_NUMBERS = {1e12: " trillion", 1e9: " billion", 1e6: " million"}
# In square metres.
SMALLEST_IN_HECTARES, LARGEST_IN_HECTARES = 2e4, 1e9
SQUARE_METRES_IN_AN_ACRE = 4046.8564224


def rounded_texts(figures: pd.Series) -> list[str]:
    """The estimate and the ends of its interval, all rounded alike.

    >>> rounded_texts(pd.Series({"estimate": 120.67, "sd": 8.7, "lower": 103.81, "upper": 137.87}))
    ['121', '104', '138']
    >>> rounded_texts(pd.Series({"estimate": 1.9206e9, "sd": 7.8e7, "lower": 1.7808e9, "upper": 2.0885e9}))
    ['1.92 billion', '1.78 billion', '2.09 billion']
    """
    numbers = [float(figures[name]) for name in ("estimate", "lower", "upper")]
    if not all(map(math.isfinite, numbers)):
        return [number_text(number) for number in numbers]
    if not (reach := max(map(abs, numbers))):
        return ["0"] * 3
    if not 1e-5 < reach < 1e15:
        return [number_text(number) for number in numbers]
    size, word = next(
        (
            (size, word)
            for size, word in LARGE_NUMBERS.items()
            if abs(numbers[0]) >= 10 * size or 1e9 <= size <= abs(numbers[0])
        ),
        (1, ""),
    )
    # The last digit is worth at most a sixth of the interval, and a tenth of the estimate unless that is near zero.
    width = numbers[2] - numbers[1] or reach / 100
    places = -math.floor(math.log10(min(width / 6, max(abs(numbers[0]) / 10, width / 600)) / size))
    if numbers[0]:  # whole digits are kept, up to three, so that the figure agrees with the verdict's
        places = max(places, min(0, 2 - math.floor(math.log10(abs(numbers[0]) / size))))
    texts = [f"{round(number / size, places) + 0:,.{max(places, 0)}f}" for number in numbers]
    return [text.replace("-", "−") + word for text in texts]


def area_units(survey: Survey) -> tuple[float, str]:
    """The unit that suits the region's areas, and how many of it make the square of the survey's unit of length."""
    if survey.crs is None:
        return 1.0, "square units"
    square_metres = survey.crs.axis_info[0].unit_conversion_factor ** 2
    whole = survey.area * square_metres
    if whole < SMALLEST_IN_HECTARES:
        return 1.0, f"{length_unit(survey.crs)}²"
    if length_unit(survey.crs) == "ft":
        return square_metres / SQUARE_METRES_IN_AN_ACRE, "acres"
    return (square_metres / 1e4, "ha") if whole < LARGEST_IN_HECTARES else (square_metres / 1e6, "km²")


def limit_text(survey: Survey, limit: float) -> str:
    return survey.with_units(f"{limit:,.10g}")
