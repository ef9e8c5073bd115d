"""A finding from the plain data that `asdict` makes of it."""

from typing import Any

from psdash.core.findings import Finding, Remedy, Severity


def finding_from_data(data: dict[str, Any]) -> Finding:
    remedies = tuple(
        Remedy(label, change, tuple(to) if isinstance(to, list) else to, figure)
        for label, change, to, figure in data["remedies"]
    )
    typed: dict[str, Any] = {"severity": Severity(data["severity"]), "remedies": remedies}
    return Finding(**data | typed)
