"""Whether the pattern of sites bears out what the analyst said of how they were chosen."""

from psdash.core.data.site_choice import ANSWERS, UNKNOWN
from psdash.core.findings import Finding
from psdash.core.inference.site_choice.ways import WayChances
from psdash.core.posterior.checks import SLIGHT, checked
from psdash.core.units import chance_text

ANSWER = "sites-chosen"
LEAST_CHANCE = 0.05
# If the answer moves kriging's weight by less than this, it hardly matters who is right.
WEIGHT_THAT_MATTERS = 0.3


def answer_check(chances: WayChances, answer: str) -> Finding:
    by_answer = chances.of_answers()
    said = f"You said that the sites were chosen {ANSWERS[answer]}. Their pattern gives that a chance of"
    likeliest = max(by_answer, key=lambda each: by_answer[each])
    remedy = (
        f"They look chosen {ANSWERS[likeliest]}. If you are sure, keep your answer: a pattern can mislead. If not, set "
        "it to unknown."
    )
    matters = abs(chances.ignorable_weight(answer) - chances.ignorable_weight(UNKNOWN)) >= WEIGHT_THAT_MATTERS
    seen = f"{said} {chance_text(by_answer[answer])}."
    return checked(ANSWER, by_answer[answer] >= LEAST_CHANCE, seen, remedy, None if matters else SLIGHT)
