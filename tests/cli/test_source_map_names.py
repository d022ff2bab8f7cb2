"""A source map's `sources` are URLs, with `urllib` as the judge."""

import json
import ntpath
import os
from types import SimpleNamespace
from urllib.parse import unquote_to_bytes, urljoin, urlsplit

import pytest

import sdt
from sdt import source_map


def resolved(url, map_path):
    scheme, host, path, query, fragment = urlsplit(urljoin(map_path.as_uri(), url))
    assert (scheme, host, query, fragment) == ("file", "", "", "")
    return os.fsdecode(unquote_to_bytes(path))


@pytest.fixture
def mapped(command, folder):
    """Gives the map for an input and an output."""

    def mapped(source, target="out"):
        try:
            (folder / source).write_text("a = b\n")
        except OSError:
            pytest.skip("the file system does not take this name")
        assert command("translate", "swap.sdt", source, "-o", target, "--source-map", "map").status == 0
        return json.loads((folder / "map").read_text())

    return mapped


@pytest.mark.parametrize("start", ["", "{}/", "/{}/"], ids=["relative", "absolute", "two slashes"])
@pytest.mark.parametrize("name", ["C# 100%.json", "%41?b", "c:d", "a\\b", " a\tb\n", "[é]𝔸", "caf\udce9"], ids=ascii)
def test_a_source_resolves_to_its_file(mapped, folder, start, name):
    [url] = mapped(start.format(folder) + name)["sources"]
    assert resolved(url, folder / "map") == str(folder / name)
    assert url.isprintable() and not set(url) & set(" \\[]")


def test_what_needs_no_quoting_gets_none(mapped):
    fields = mapped("é_語+(1)@2,~.txt", "C# 100%.out")
    assert (fields["sources"], fields["file"]) == (["é_語+(1)@2,~.txt"], "C# 100%.out")


def test_an_output_whose_name_is_not_utf_8_is_given_as_a_url(mapped):
    assert mapped("in\udce9", "out\udce9")["file"] == "out%E9"


def test_an_input_that_is_no_file_keeps_its_label(command, folder):
    command("translate", "swap.sdt", "-e", "a=b", "--source-map", "map")
    assert json.loads((folder / "map").read_text())["sources"] == ["<text>"]
    assert sdt.load("swap.sdt").run("a=b").source_map()["sources"] == ["<input>"]


@pytest.mark.parametrize(
    ("path", "map_path", "url", "name"),
    [
        (r"src\C# 1.json", r"maps\m", "../src/C%23%201.json", "../src/C# 1.json"),
        (r"src\a#.json", r"D:\m", "file:///C:/work/src/a%23.json", "C:/work/src/a#.json"),
        ("a.json", r"\\server\share\m", "file:///C:/work/a.json", "C:/work/a.json"),
        (r"D:\a b.json", "m", "file:///D:/a%20b.json", "D:/a b.json"),
        (r"\\server\my share\a", "m", "file://server/my%20share/a", "//server/my share/a"),
        (r"\\?\D:\a", "m", "file:///D:/a", "//?/D:/a"),
        (r"\\?\UNC\server\share\a", "m", "file://server/share/a", "//?/UNC/server/share/a"),
    ],
)
def test_on_windows(monkeypatch, path, map_path, url, name):
    monkeypatch.setattr(source_map, "os", SimpleNamespace(path=ntpath, sep="\\", fsencode=os.fsencode))
    monkeypatch.setattr(ntpath, "abspath", lambda path: ntpath.normpath(ntpath.join(r"C:\work", path)))
    assert (source_map.source_url(path, map_path), source_map.file_name(path, map_path)) == (url, name)
