"""Small servers that stand where other people's would: a webhook, and a SeedLink server that does as it is told."""

import contextlib
import json
import socketserver
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@contextlib.contextmanager
def serving(server):
    server.daemon_threads = True
    server.port = server.server_address[1]
    threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()


class _Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        payload = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.server.status == 200:
            self.server.received.append(payload)
        self.send_response(self.server.status)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass


def webhook():
    server = ThreadingHTTPServer(("127.0.0.1", 0), _Hook)
    server.status, server.received = 200, []
    server.url = f"http://127.0.0.1:{server.server_address[1]}/hook/s3cret"
    server.alerts = lambda: [alert for payload in server.received for alert in payload["alerts"]]
    return serving(server)


def scripted_seedlink(stream, *, hello=b"SeedLink v3.1 (test)\r\ntest\r\n", info=b"", tls=None):
    """Says OK to everything. After END it sends `stream(connection number)`, and then hangs."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with contextlib.suppress(OSError):
                wire = tls.wrap_socket(self.request, server_side=True) if tls else self.request
                server.connections += 1
                while command := wire.recv(4096).strip():
                    server.commands.append(command.decode())
                    word = command.split()[0]
                    wire.sendall(
                        stream(server.connections)
                        if word == b"END"
                        else {b"HELLO": hello, b"INFO": info}.get(word, b"OK\r\n")
                    )

    server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler)
    server.connections, server.commands = 0, []
    return serving(server)


def frames(records):
    return b"".join(b"SL%06X" % number + record for number, record in enumerate(records))
