"""Whether the pattern of sites bears out what the analyst said of how they were chosen."""

from psdash.core.data.site_choice import ANSWERS, UNKNOWN
from psdash.core.inference.site_choice.ways import WayChances
from psdash.core.posterior.checks import SLIGHT, USUAL_EFFECTS, Check
from psdash.core.units import chance_text

ANSWER = "The pattern agrees with how the sites were said to be chosen"
LEAST_CHANCE = 0.05
# If the answer moves kriging's weight by less than this, it hardly matters who is right.
WEIGHT_THAT_MATTERS = 0.3


def answer_check(chances: WayChances, answer: str) -> tuple[Check, float]:
    """The check and its effect."""
    by_answer = chances.of_answers()
    said = f"You said that the sites were chosen {ANSWERS[answer]}. Their pattern gives that a chance of"
    likeliest = max(by_answer, key=lambda each: by_answer[each])
    remedy = (
        f"They look chosen {ANSWERS[likeliest]}. If you are sure, keep your answer: a pattern can mislead. If not, set "
        "it to unknown."
    )
    check = Check.of(ANSWER, by_answer[answer] >= LEAST_CHANCE, f"{said} {chance_text(by_answer[answer])}.", remedy)
    matters = abs(chances.ignorable_weight(answer) - chances.ignorable_weight(UNKNOWN)) >= WEIGHT_THAT_MATTERS
    return check, USUAL_EFFECTS[ANSWER] if matters else SLIGHT
