"""A web hook on loopback, for apprise to deliver to."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from daemon.core.wording import alarm_title
from regulator.processes.digester import DIGESTER

SECRET = "hunter2-s3cr3t"


class Hook(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.works, self.refused, self.messages = True, 0, []
        self.url = f"json://user:{SECRET}@127.0.0.1:{self.server_port}/{SECRET}"

    def about(self, alarm):
        title = alarm_title(DIGESTER, alarm)
        return [body for body in self.messages if f": {title} (" in body["title"]]


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body, hook = json.loads(self.rfile.read(int(self.headers["Content-Length"]))), self.server
        if works := hook.works:
            hook.messages.append(body)
        hook.refused += not works
        self.send_response(200 if works else 503)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def serving():
    with Hook() as hook:
        threading.Thread(target=hook.serve_forever, args=(0.02,), daemon=True).start()
        yield hook
        hook.shutdown()
