"""What a visitor gets: the dashboard, or a plain notice. It imports little, so that it works when the rest does not."""

import html
import logging
from typing import Any

import jinja2
import panel as pn

log = logging.getLogger("psdash")

NOTICE = jinja2.Template(
    '<!DOCTYPE html><html lang="en"><meta charset="utf-8"><link rel="icon" href="data:,"><title>psdash</title>'
    '<p style="margin: 30vh auto; max-width: 40em; font: 16px/1.5 system-ui, sans-serif">{{ notice }}'
    '{% if is_logged_in %} <a href="logout">Log out</a>{% endif %}</p></html>'
)
BROKEN = "psdash could not build this page. Its owner will find the cause in the terminal that it was started in."


def serve_page(*arguments: Any, **options: Any) -> None:
    """Serves `page` to the present visitor. Left to itself, Panel would show them the traceback of a failure."""
    try:
        from psdash.components.dashboard import page

        page(*arguments, **options).servable(title="psdash")
    except Exception:
        log.exception("The page cannot be built.")
        show_notice(BROKEN)


def show_notice(text: str) -> None:
    """Makes the visitor's page one sentence, with no scripts and no connection."""
    document = pn.state.curdoc
    document.clear()
    document.template = NOTICE
    document.template_variables.update(notice=html.escape(text), is_logged_in=bool(pn.state.user))
