import logging

from tornado.websocket import WebSocketClosedError

from psdash.components.serving.server_log import ignore_closed_pages


def test_a_closed_page_leaves_no_traceback_and_other_errors_do(caplog):
    ignore_closed_pages()
    for error in (WebSocketClosedError(), KeyError("real")):
        logging.getLogger("asyncio").error("Task exception was never retrieved", exc_info=error)
    assert [record.exc_info[0] for record in caplog.records] == [KeyError]
