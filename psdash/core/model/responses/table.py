"""The responses, by the names that saved fits know them by."""

from psdash.core.model.responses.gaussian import GaussianResponse

RESPONSES = {"gaussian": GaussianResponse}
