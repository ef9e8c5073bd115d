"""What may be wrong with the data where there is no other reading to weigh, and what each means for the answer."""

from psdash.core.findings import Finding, Severity

# In a client's words. An empty one concerns only the analyst.
MEANINGS = {
    "places": "Some sites may not lie where they are shown, so the map and the areas may be off.",
    "distortion": "The map's projection distorts distances here, so the map and its intervals are less sure.",
    "unsampled": "Most of the region is far from any sample, and the figures there rest on the model.",
    "small-span": "The sites cover very little of the region, so the figures for the rest are from the model alone.",
    "converted-places": "",
    "units": "The measurements may be in different units, and were used as they stand.",
    "marks": "Some results may be limits of detection that were taken as measurements, which would raise the figures.",
    "coordinate-as-value": "What was mapped is a coordinate, and not a measurement.",
    "unsaved-formulas": "",
    "layer-disagrees": "A map that the prediction leans on disagrees with the samples' own records, so it may mislead.",
    "extrapolation": "Part of the region is unlike any sampled ground, and the figures there rest on the model.",
    "not-left-out": "A value that was meant to be left out is still in the figures.",
}


def caution(code: str, seen: str, way_out: str, option: str | None = None) -> Finding:
    return Finding(code, Severity.CAUTION, seen, way_out, MEANINGS[code], option=option)
