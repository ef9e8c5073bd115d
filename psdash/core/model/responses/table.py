"""The responses, by the names that saved fits know them by."""

import numpy as np

from psdash.core.data.families import BINOMIAL, PRESENCE
from psdash.core.data.survey import Survey
from psdash.core.model.responses.binomial import BinomialResponse
from psdash.core.model.responses.censored import CensoredResponse
from psdash.core.model.responses.gamma import GammaResponse
from psdash.core.model.responses.gaussian import GaussianResponse
from psdash.core.model.responses.linked import LinkedResponse
from psdash.core.model.responses.negative_binomial import NegativeBinomialResponse
from psdash.core.model.responses.poisson import PoissonResponse
from psdash.core.model.responses.response import Response
from psdash.core.model.responses.tweedie import TweedieResponse
from psdash.core.model.responses.two_part import TwoPartResponse

LINKED: dict[str, type[LinkedResponse]] = {
    "poisson": PoissonResponse,
    "negative-binomial": NegativeBinomialResponse,
    "binomial": BinomialResponse,
    "gamma": GammaResponse,
    "tweedie": TweedieResponse,
    "two-part": TwoPartResponse,
}
RESPONSES: dict[str, type[Response]] = {"gaussian": GaussianResponse, "censored": CensoredResponse, **LINKED}


def linked_response(family: str, usual_effort: float) -> LinkedResponse:
    return LINKED[BINOMIAL if family == PRESENCE else family](usual_effort)


def response_of(survey: Survey) -> Response:
    if survey.has_link:
        return linked_response(survey.family, float(np.quantile(survey.efforts, 0.5, method="lower")))
    return CensoredResponse() if survey.is_censored else GaussianResponse()
