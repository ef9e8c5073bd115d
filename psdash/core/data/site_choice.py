"""The analyst's answer to one question: how were the sites chosen?"""

from typing import Any

from psdash.core.errors import require_known

UNKNOWN, INDEPENDENTLY, BY_JUDGEMENT, IN_ROUNDS = "unknown", "independently", "by-judgement", "in-rounds"
# Each answer, in words that follow "The sites were chosen".
ANSWERS = {
    UNKNOWN: "in an unknown way",
    INDEPENDENTLY: "independently of the values",
    BY_JUDGEMENT: "by judgement of where values are high or low",
    IN_ROUNDS: "in rounds, after seeing results",
}


def checked_answer(answer: Any) -> str:
    """
    >>> checked_answer("By judgment")
    'by-judgement'
    """
    text = UNKNOWN if answer is None else "-".join(str(answer).lower().replace("_", " ").split())
    text = text.replace("judgment", "judgement")
    require_known("way of choosing sites", text, ANSWERS, "sites_chosen")
    return text
