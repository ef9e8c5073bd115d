"""Keeping the server's log to what needs attention."""

import logging

from tornado.websocket import WebSocketClosedError


def ignore_closed_pages() -> None:
    """Panel does not await its writes, so a page that closes during one would leave a traceback."""
    logging.getLogger("asyncio").addFilter(_is_news)


def _is_news(record: logging.LogRecord) -> bool:
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))
