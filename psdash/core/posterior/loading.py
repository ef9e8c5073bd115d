"""Opening a saved fit."""

from dataclasses import replace
from typing import Any

from psdash.core.data.files import load_file
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.saved.container import Groups, unpack
from psdash.core.posterior.saved.fit_file import KIND, record_from
from psdash.core.posterior.tail import tail_of
from psdash.core.posterior.withholding import notes_on_an_earlier_fit


def load(source: Any) -> Fit:
    """A fit that `fit.save` wrote, with its survey. `source` is a path or an open file.

    Nothing in the file is run. One that is damaged, foreign or from a later format raises `InputError`.
    """
    return unpack(KIND, load_file(source, KIND), _fit_from)


def _fit_from(groups: Groups) -> Fit:
    record, lacks_a_tail = record_from(groups)
    fit = Fit(**vars(record))
    if not lacks_a_tail:
        return fit
    # An earlier file's figures stay as they were saved, since they may have been reported.
    tested = tail_of(fit.posterior, fit.survey, fit.may_lie_above_its_samples, may_hold=False)
    return replace(fit, notes=[*notes_on_an_earlier_fit(tested), *fit.notes])
