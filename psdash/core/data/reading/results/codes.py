"""What laboratories' codes mean.

They agree with the US EPA's lists for WQX, of measure qualifiers and of detection conditions, as its package EPATADA
classes them. Where a code's description says "less than" or "greater than", that decides. E is the exception: most
laboratories mean "estimated" by it.
"""

import re
from itertools import permutations

from psdash.core.data.reading.numbers import ABOVE_AN_UPPER_LIMIT, NO_LIMIT_GIVEN

BELOW, WITHIN, ABOVE = -1, 0, 1
SIGNS = {"<": BELOW, "<=": BELOW, "≤": BELOW, ">": ABOVE, ">=": ABOVE, "≥": ABOVE, "=": WITHIN}
# These mean the same under any column's name.
PLAIN = SIGNS | dict.fromkeys(("u", "uj", "nd", "n.d.", "lt", "less than", "left"), BELOW)
PLAIN |= dict.fromkeys(("gt", "greater than"), ABOVE)

REJECTED = {"r", "rejected", "ur", "nlbl", "nlro"}
NON_DETECTS = "2-5b <2b bql brl cug d>t dl idl k kk ltgte rnon".split()
TOO_HIGH = "ee ll".split()
# Estimates, and remarks on handling and on quality control. The number is a measurement.
MEASURED = """
    $ & ( ) * + ^ a ac al alk alt ap ar b bac bs bsr bt bver c c25 caj can cbc cbg cbl cc cdi cg ckb ckbj ckg ckj clc
    cnt con csr d de dec di dom dt dup e eci eer efai empc esd est eva evad evid f fdb fdc fdl feq ffb ffd ffs fft fh
    fis fl fla flc fld fls fmd fms fpc fpp fpr fqc frs fsd fsl fsp fub g gr4 gxb h h2 h3 he hh hib hicc him hlbl hmsd
    hmsr hnro hq hth hver i ica int iqcol is isac isp isr itna itnm j j-1 j-r jcn jcw kcf kcx l lac lbf lcs lf licc lis
    llbl lls lmsd lmsr lnro lo lob lopr lq lr lssr lver m6f mdl mi msd msr n nai nfns nhs nn npnf nrb nro nrp nrr nrs
    nsq nw o oa3 ok os3 other out p pb pk pnq pp ppd pql pre q qc qci ra rc rex rin rlrs rmax rnaf rp rpdx rpo rr rv rvb
    s2 sbb sca scf scp scx sd%el sdrol slb sm ss ssr ssrv sus t tmlf toc tt udl udq unc v vs vvrr vvrr2 zz
""".split()
# The EPA's contract laboratories run their letters together, as in JB and UJ.
RUN_TOGETHER = {"".join(each): BELOW if "u" in each else WITHIN for n in (2, 3) for each in permutations("bdhjnu", n)}
CODES = RUN_TOGETHER | dict.fromkeys([*MEASURED, *REJECTED], WITHIN) | dict.fromkeys(NON_DETECTS, BELOW)
CODES |= dict.fromkeys(TOO_HIGH, ABOVE) | PLAIN


def _parts(mark: str) -> list[str]:
    """Several codes may share a cell. A star or a sign after one says which way it may be biased."""
    return [code.rstrip("*+-") or code for code in re.split(r"[ ,;/|]+", mark.lower().strip(" ,;/|"))]


def meaning_of(mark: str, takes_codes: bool) -> int | None:
    """The side of a limit that a mark puts its result on, or None if it is not known.

    Under a name that is not a qualifier's, K or DL could be anything. So they count only if the column `takes_codes`.

    >>> [meaning_of(mark, True) for mark in ("LT;MDL", "OUT", "Trace", "GT", "XU")]
    [-1, 0, -1, 1, None]
    """
    if (whole := mark.lower()) in PLAIN:
        return PLAIN[whole]
    for phrases, side in ((NO_LIMIT_GIVEN, BELOW), (ABOVE_AN_UPPER_LIMIT, ABOVE)):
        if re.fullmatch(phrases, whole):
            return side
    sides = [CODES.get(code) for code in _parts(mark)] if takes_codes else [None]
    is_a_sentence = None in sides and not mark.isupper()
    return None if is_a_sentence else next(filter(None, sides), None if None in sides else WITHIN)


def is_rejection(mark: str) -> bool:
    return not REJECTED.isdisjoint(_parts(mark))
