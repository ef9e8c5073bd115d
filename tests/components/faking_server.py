"""Runs a server's module under conditions that files in a folder set: faking_server FOLDER MODULE ARGUMENTS.

`peer` holds the address that visitors seem to come from, and `variables` more of the environment. While `broken`
exists, Markdown fails as it does with a linkify-it-py that is too new.
"""

import json
import os
import runpy
import sys
from pathlib import Path

from markdown_it import MarkdownIt
from tornado.httpserver import HTTPServer

if __name__ == "__main__":
    folder, handle, parse = Path(sys.argv.pop(1)), HTTPServer.handle_stream, MarkdownIt.parse

    def handle_as_told(server, stream, address):
        if (folder / "variables").exists():
            os.environ.update(json.loads((folder / "variables").read_text()))
        return handle(server, stream, ((folder / "peer").read_text(), 1) if (folder / "peer").exists() else address)

    def parse_or_fail(*arguments):
        if (folder / "broken").exists():
            raise AttributeError("'LinkifyIt' object has no attribute 'pretest'")
        return parse(*arguments)

    HTTPServer.handle_stream, MarkdownIt.parse = handle_as_told, parse_or_fail
    runpy.run_module(sys.argv.pop(1), run_name="__main__")
