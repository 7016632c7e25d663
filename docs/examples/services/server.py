"""Counts its visits in PostgreSQL and in Redis, and says which checkout it serves."""

import os
import subprocess
from http.server import BaseHTTPRequestHandler, HTTPServer


def output(*command):
    return subprocess.check_output(command, text=True).strip()


def count_visit():
    output("psql", "-qc", "INSERT INTO visits DEFAULT VALUES")
    rows = output("psql", "-Atc", "SELECT count(*) FROM visits")
    hits = output("redis-cli", "incr", "visits")
    return f"{os.environ['PRJ_ROOT']}: {rows} in PostgreSQL, {hits} in Redis"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        page = "ok" if self.path == "/health" else count_visit()
        self.send_response(200)
        self.end_headers()
        self.wfile.write(page.encode())


HTTPServer(("127.0.0.1", int(os.environ["PORT"])), Handler).serve_forever()
