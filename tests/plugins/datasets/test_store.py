"""Where a data file is looked for, and what comes of a download. Every address is on loopback."""

import gzip
import hashlib
import io
import os
import socket
import threading
import zipfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

import manifold
from manifold_datasets import catalogue, store

DATA = os.environ.get("MANIFOLD_DATA")
TIES = b"# a ring of five\n7\t3\n3\t9\n9\t1\n1\t5\n5\t7\n"
CHECKSUM = hashlib.sha256(TIES).hexdigest()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if self.path not in self.server.files:
            return self.send_error(404)
        body = self.server.files[self.path]
        self.send_response(200)
        self.send_header("Content-Length", str(len(body) + 100 * ("cut" in self.path)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server():
    """Serves `.files` at `.address`, and lists the paths that it was `.asked` for."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.files, running.asked = {"/ring.txt": TIES}, []
        running.address = f"http://127.0.0.1:{running.server_port}"
        threading.Thread(target=running.serve_forever, args=(0.01,)).start()
        yield running
        running.shutdown()


@pytest.fixture
def closed():
    """A socket that holds a port without listening on it."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.delenv("MANIFOLD_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache" / name)
    return tmp_path / "cache/manifold/data"


def address_of(held):
    return f"http://127.0.0.1:{held.getsockname()[1]}/ring.txt"


def ring(*addresses):
    return store.File("graphs/ring.txt", CHECKSUM, addresses)


def files_in(folder):
    return [path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()]


def put(path, contents):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(contents)


def zipped(name, contents):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as writing:
        writing.writestr("other.txt", "unwanted")
        writing.writestr(name, contents)
    return archive.getvalue()


def test_a_file_is_downloaded_once_and_again_only_if_the_cached_one_is_damaged(server, cache):
    file = ring(f"{server.address}/ring.txt")
    assert file.read() == file.read() == TIES
    assert (server.asked, files_in(cache)) == (["/ring.txt"], ["graphs/ring.txt"])
    (cache / file.path).write_bytes(TIES[:-4])
    assert file.read() == (cache / file.path).read_bytes() == TIES
    assert len(server.asked) == 2


def test_the_given_folder_comes_first_and_is_never_written_to(server, cache, tmp_path, monkeypatch):
    file, given = ring(f"{server.address}/ring.txt"), tmp_path / "given"
    monkeypatch.setenv("MANIFOLD_DATA", str(given))
    put(given / file.path, TIES)
    assert (file.read(), server.asked, cache.exists()) == (TIES, [], False)
    (given / file.path).unlink()
    assert (file.read(), files_in(given), files_in(cache)) == (TIES, [], [file.path])
    put(given / file.path, TIES + b"7\t9\n")
    with pytest.raises(manifold.DataError, match="its checksum is wrong") as refusal:
        file.read()
    assert str(given / file.path) in str(refusal.value) and file.addresses[0] in str(refusal.value)


def test_a_file_is_taken_out_of_an_archive(server, cache):
    server.files["/all.zip"] = zipped("ring.txt", TIES)
    assert ring(f"{server.address}/all.zip").read() == (cache / "graphs/ring.txt").read_bytes() == TIES
    assert files_in(cache) == ["graphs/ring.txt"]


def test_a_gzipped_file_is_known_by_its_contents_whatever_its_wrapping(server, cache):
    file = replace(ring(f"{server.address}/ring.gz"), path="ring.gz")
    server.files["/ring.gz"] = gzip.compress(TIES, mtime=1)
    put(cache / "ring.gz", gzip.compress(TIES, mtime=2))
    assert (file.read(), server.asked) == (TIES, [])
    for damaged in (gzip.compress(TIES)[:-9], b"<html>"):
        put(cache / "ring.gz", damaged)
        assert file.read() == TIES
    assert len(server.asked) == 2


def test_each_address_is_tried_in_turn_and_says_why_it_failed(server, closed, cache):
    server.files |= {
        "/page.txt": b"<html>Moved</html>",
        "/cut.txt": TIES[:9],
        "/page.zip": b"<html>Moved</html>",
        "/other.zip": zipped("chain.txt", TIES),
    }
    reasons = {
        address_of(closed): "could not be reached, or broke off",
        f"{server.address}/gone.txt": "answered 404",
        f"{server.address}/page.txt": "sent a file with the wrong checksum",
        f"{server.address}/cut.txt": "could not be reached, or broke off",
        f"{server.address}/page.zip": "sent an archive that does not hold the file",
        f"{server.address}/other.zip": "sent an archive that does not hold the file",
    }
    with pytest.raises(manifold.DataError) as refusal:
        ring(*reasons).read()
    assert str(refusal.value).splitlines()[1:-1] == [f"  {where} {why}" for where, why in reasons.items()]
    assert files_in(cache) == []
    assert ring(*reasons, f"{server.address}/ring.txt").read() == TIES


def test_a_silent_host_is_given_up(closed, monkeypatch):
    monkeypatch.setattr(store, "_PATIENCE", 0.05)
    closed.listen()
    with pytest.raises(manifold.DataError, match="could not be reached"):
        ring(address_of(closed)).read()


def test_a_cache_that_cannot_be_written_is_named_before_any_download(server, cache):
    put(cache, b"a file in the folder's place")
    with pytest.raises(manifold.DataError, match=r"cannot be written(?s:.*)set MANIFOLD_DATA"):
        ring(f"{server.address}/ring.txt").read()
    assert server.asked == []


def test_an_unreachable_set_exits_with_2_and_no_folder_and_its_remedy_works(
    cli, closed, cache, tmp_path, monkeypatch
):
    monkeypatch.setattr(catalogue, "GRQC", ring(address_of(closed)))
    (tmp_path / "spec.yaml").write_text("data: {name: grqc}")
    code, output = cli("run", "spec.yaml")
    assert (code, output.count("\n")) == (2, 3)
    assert address_of(closed) in output and f"save it as {cache / 'graphs/ring.txt'}," in output
    assert not (tmp_path / "runs").exists()
    put(cache / "graphs/ring.txt", TIES)
    assert "valid: 5 rows of edges" in cli("validate", "spec.yaml")[1]


def test_a_run_says_what_it_downloaded(cli, server, tmp_path, monkeypatch):
    monkeypatch.setattr(catalogue, "GRQC", ring(f"{server.address}/ring.txt"))
    (tmp_path / "spec.yaml").write_text("data: {name: grqc}\noptimizer: {max_steps: 5}")
    code, output = cli("run", "spec.yaml")
    assert code == 0 and f"Downloaded {server.address}/ring.txt" in output
    rows = (tmp_path / "runs/spec/embedding.csv").read_text().splitlines()[1:]
    assert [row.partition(",")[0] for row in rows] == list("73915")


def on_loopback(file, server):
    """The file with each of its hosts as a folder of the server."""
    return replace(
        file, addresses=tuple(f"{server.address}/{at.partition('//')[2]}" for at in file.addresses)
    )


@pytest.mark.parametrize(
    "file", [*catalogue.MNIST_IMAGES, *catalogue.MNIST_LABELS], ids=lambda file: file.path
)
def test_mnist_comes_from_a_mirror_in_any_wrapping(server, file):
    name = file.path.removeprefix("mnist/")
    server.files[f"/ossci-datasets.s3.amazonaws.com/mnist/{name}"] = gzip.compress(TIES, 1, mtime=7)
    assert replace(on_loopback(file, server), sha256=CHECKSUM).read() == TIES
    assert [path.split("/")[1] for path in server.asked] == [
        "yann.lecun.com",
        "ossci-datasets.s3.amazonaws.com",
    ]


@pytest.mark.papers_data
def test_the_checksum_of_mnist_is_of_the_published_content(server):
    file = on_loopback(catalogue.MNIST_IMAGES[0], server)
    content = gzip.decompress((Path(DATA) / file.path).read_bytes())
    server.files[file.addresses[1].removeprefix(server.address)] = gzip.compress(content, 0)
    assert hashlib.md5(file.read()).hexdigest() == "6bbc9ace898e44ae57da46a324031adb"
