"""The progress bar of long calls, in a terminal or a notebook."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # in a notebook without ipywidgets it warns, then works as text
    from tqdm.auto import tqdm

# Whether to show a bar, or a function that gets the share done instead and may raise to stop the work.
ShowProgress = bool | Callable[[float], None] | None


@contextmanager
def progress_bar(title: str, show: ShowProgress) -> Iterator[Callable[..., None]]:
    """Gives a function of the share done and, if wanted, a remark. With `show` None, logs and pipes get no bar."""
    if callable(show):
        yield lambda share, remark="": show(share)
        return
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
    hidden = not (watched if show is None else show)
    with tqdm(total=1.0, desc=title, bar_format=layout, disable=hidden, delay=0 if show else 1, miniters=0) as bar:

        def update(share: float, remark: str = "") -> None:
            bar.set_postfix_str(remark, refresh=False)
            bar.update(min(share, 1.0) - bar.n)

        yield update
        update(1.0)
