import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import yaml

from epigauge import InputError, read_data
from epigauge.study.__main__ import run_job
from epigauge.study.plan import load_study

CONTENT = b"day,place,total\n1,a,2\n2,a,5\n3,a,9\n1,b,7\n"
SHA256 = hashlib.sha256(CONTENT).hexdigest()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        kind = self.path.split("/")[1]
        if kind == "missing":
            return self.send_error(404)
        self.send_response(200)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        return self.wfile.write({"good": CONTENT, "cut": CONTENT[:20], "changed": CONTENT.replace(b"9", b"8")}[kind])

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.delenv("EPIGAUGE_DATA_CACHE", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.address = 0, f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def made(folder, url):
    entry = {"url": url, "sha256": SHA256, "where": {"place": "a"}, "derive": {"y": "diff(total)"}}
    config = {
        "results": str(folder / "results"),
        "datasets": {"d": entry},
        "fits": {"f": {"model": "sir", "data": "d"}},
    }
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    study = load_study([folder / "config.yaml"])
    for job in (*study.downloads.values(), study.datasets["d"]):
        run_job(job.spec, "1")
    return list(read_data(study.paths.dataset("d")).y)


def test_a_file_is_downloaded_by_a_job_of_its_own(server, tmp_path):
    assert made(tmp_path, f"{server.address}/good/my%20%7Bt%7D.csv") == [2, 3, 4]
    assert server.requests == 1


@pytest.mark.parametrize(("cached", "requests"), [(CONTENT, 0), (b"day,total\n1,1\n", 1)])
def test_the_cache_is_used_if_its_checksum_is_right(server, tmp_path, monkeypatch, cached, requests):
    monkeypatch.setenv("EPIGAUGE_DATA_CACHE", str(tmp_path))
    (tmp_path / "t.csv").write_bytes(cached)
    assert made(tmp_path, f"{server.address}/good/t.csv?version=2") == [2, 3, 4]
    assert server.requests == requests


@pytest.mark.parametrize(
    ("kind", "cause"), [("missing", "failed .Not Found"), ("cut", "corrupt"), ("changed", "corrupt")]
)
def test_a_bad_download_says_where_to_put_the_file_and_leaves_nothing(server, tmp_path, kind, cause):
    with pytest.raises(InputError, match=f"{cause}.*put it as t.csv in the folder that EPIGAUGE_DATA_CACHE"):
        made(tmp_path, f"{server.address}/{kind}/t.csv")
    assert not [path for path in (tmp_path / "results").rglob("*") if path.is_file()]


def test_an_address_must_be_a_web_address(tmp_path):
    with pytest.raises(InputError, match=r"datasets\.d\.url"):
        made(tmp_path, "data/t.csv")
