"""What the list of fits says of one, so that listing never has to open it."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple, get_type_hints

from psdash.core.data.site_choice import UNKNOWN
from psdash.core.data.survey import Survey
from psdash.core.errors import listing
from psdash.core.posterior.fit import Fit

LONGEST_NAME = 60


class Record(NamedTuple):
    number: int
    method: str
    value_name: str = ""
    survey_name: str = ""
    fingerprint: str = ""
    name: str = ""
    seconds: float = 0.0
    failed_checks: int = 0
    project: str = ""
    measurements: str = ""
    details: str = ""  # what may tell it apart from other fits, one thing to a line

    @classmethod
    def of(
        cls, number: int, method: str, survey: Survey, project: str = "", settings: Mapping[str, Any] = {}
    ) -> "Record":
        covariates = list(dict.fromkeys(term.names[0].split(" = ")[0] for term in survey.covariates.mean))
        details = [
            survey.name,
            survey.modelled_as or "as measured",
            f"with {listing(covariates)}" if covariates else "",
        ]
        details += [f"{survey.n_sites:,} sites", "" if survey.sites_chosen == UNKNOWN else survey.sites_chosen]
        details += [f"{name} fixed" for name in settings.get("fixed") or ()]
        details += [f"{name} {settings[name]}" for name in ("covariance", "anisotropy", "grid") if settings.get(name)]
        return cls(
            number,
            method,
            survey.subject,
            survey.name,
            survey.fingerprint,
            project=project,
            measurements=survey.measurements_digest,
            details="\n".join(filter(None, details)),
        )

    def has_the_data_of(self, other: "Record") -> bool:
        """Whether two fits are of the same measurements. A record from an earlier version has only its fingerprint."""
        return self.fingerprint == other.fingerprint or self.measurements == other.measurements != ""

    def finished(self, fit: Fit) -> "Record":
        return self._replace(failed_checks=len(fit.alarms))

    def named(self, name: str) -> "Record":
        return self._replace(name=" ".join(name.split())[:LONGEST_NAME])

    def to_bytes(self) -> bytes:
        return json.dumps(self._asdict(), indent=1).encode()

    @classmethod
    def read(cls, content: bytes) -> "Record | None":
        """The record in a file, or None if that is damaged. Entries that a later version added are ignored."""
        try:
            saved = json.loads(content)
            return cls(**{name: kind(saved[name]) for name, kind in get_type_hints(cls).items() if name in saved})
        except (ValueError, TypeError):
            return None
