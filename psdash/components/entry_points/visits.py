"""What a visitor gets: the dashboard, or a plain notice. It imports little, so that it works when the rest does not."""

from typing import Any

from psdash.components.serving.notice import log, show_notice

BROKEN = "psdash could not build this page. Its owner will find the cause in the terminal that it was started in."


def serve_page(*arguments: Any, **options: Any) -> None:
    """Serves `page` to the present visitor. Left to itself, Panel would show them the traceback of a failure."""
    try:
        from psdash.components.dashboard import page

        page(*arguments, **options).servable(title="psdash")
    except Exception:
        log.exception("The page cannot be built.")
        show_notice(BROKEN)
