"""A page of one sentence. It imports little, so that it works when the rest does not."""

import html
import logging

import jinja2
import panel as pn

log = logging.getLogger("psdash")

NOTICE = jinja2.Template(
    '<!DOCTYPE html><html lang="en"><meta charset="utf-8"><link rel="icon" href="data:,"><title>psdash</title>'
    '<p style="margin: 30vh auto; max-width: 40em; font: 16px/1.5 system-ui, sans-serif">{{ notice }}'
    '{% if is_logged_in %} <a href="logout">Log out</a>{% endif %}</p></html>'
)


def show_notice(text: str) -> None:
    """Makes the visitor's page one sentence, with no scripts and no connection."""
    document = pn.state.curdoc
    document.clear()
    document.template = NOTICE
    document.template_variables.update(notice=html.escape(text), is_logged_in=bool(pn.state.user))
