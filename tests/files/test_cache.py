"""Whatever state the cache is in, results are the same."""

import errno
import os
import random
from concurrent.futures import ThreadPoolExecutor

import pytest

import sdt
from sdt import compiling, loading
from sdt.files import cache
from sdt.runtime import layout
from sdt.runtime.sections import split_sections


@pytest.fixture(autouse=True)
def store(tmp_path, monkeypatch):
    monkeypatch.setenv("SDT_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def compiled(monkeypatch):
    """Grows by one for each spec that is compiled."""
    calls = []
    compile_spec = compiling.compile_spec
    monkeypatch.setattr(compiling, "compile_spec", lambda *given: calls.append(given) or compile_spec(*given))
    return calls


@pytest.fixture
def spec(tmp_path):
    (tmp_path / "base.lark").write_text('letter: "a"')
    (tmp_path / "spec.sdt").write_text('start: letter => letter "1"\n%include .base\n')
    return tmp_path / "spec.sdt"


def edit(path, old, new):
    """Change a file, but neither its size nor its time."""
    before = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_a_spec_is_compiled_once_for_each_parser_build_and_set_of_limits(spec, compiled, monkeypatch):
    def compilations(**options):
        before = len(compiled)
        assert [sdt.load(spec, **options).translate("a") for _ in range(2)] == ["a1", "a1"]
        return len(compiled) - before

    assert compilations() == 1
    assert compilations() == 0
    monkeypatch.setenv("SDT_MAX_LR_STATES", "500")
    assert compilations() == 1
    monkeypatch.setattr(loading, "VERSION", "99")
    assert compilations() == 1
    assert compilations(parser="earley") >= 1


def test_changes_to_the_spec_and_its_includes_are_seen(spec):
    assert sdt.load(spec).translate("a") == "a1"
    edit(spec, "1", "2")
    assert sdt.load(spec).translate("a") == "a2"
    edit(spec.with_name("base.lark"), '"a"', '"b"')
    assert sdt.load(spec).translate("b") == "b2"
    spec.with_name("base.sdt").write_text('letter: "c"')  # is preferred to base.lark
    assert sdt.load(spec).translate("c") == "c2"
    for name in ("base.sdt", "base.lark"):
        spec.with_name(name).unlink()
    with pytest.raises(sdt.SpecError, match="base"):
        sdt.load(spec)


def test_a_damaged_entry_is_replaced(spec, store, compiled):
    sdt.load(spec)
    [entry] = store.iterdir()
    sound = entry.read_bytes()
    damaged = [b"", sound[:3], sound[:-1], sound + b"\0", bytes(len(sound))]
    for at in random.Random(1).sample(range(len(sound)), 10):
        damaged.append(sound[:at] + bytes([sound[at] ^ 1]) + sound[at + 1 :])
    for data in damaged:
        entry.write_bytes(data)
        assert sdt.load(spec).translate("a") == "a1"
        assert entry.read_bytes() == sound
    assert len(compiled) == 1 + len(damaged)


def test_an_entry_with_a_right_checksum_but_wrong_tables_is_ignored(spec, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(loading, "write_entry", lambda key, value: cache.write_entry(key, value[: len(value) // 2]))
        sdt.load(spec)
    assert sdt.load(spec).translate("a") == "a1"


def test_sound_bytes_that_hold_unsound_tables_are_ignored(spec, monkeypatch, runtime):
    def write_with_wrong_cells(key, value):
        program = compiling.Program.from_bytes(value)
        cells = split_sections(memoryview(program.words))[layout.SECTION_CELLS]
        cells[0] = 1_000_000 << layout.CELL_BITS | layout.CELL_GO
        cache.write_entry(key, program.to_bytes())

    with monkeypatch.context() as patch:
        patch.setattr(loading, "write_entry", write_with_wrong_cells)
        sdt.load(spec)
    assert sdt.load(spec).translate("a") == "a1"


def test_a_full_disk_leaves_nothing_in_the_cache(spec, store, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", fail)
    assert sdt.load(spec).translate("a") == "a1"
    assert not list(store.iterdir())


def test_an_entry_under_another_name_is_ignored(store):
    cache.write_entry(b"one", b"1")
    [first] = store.iterdir()
    cache.write_entry(b"two", b"2")
    [second] = set(store.iterdir()) - {first}
    first.replace(second)
    assert cache.read_entry(b"two") is None


def test_a_cache_that_cannot_be_made(spec, store):
    store.write_text("not a folder")
    assert sdt.load(spec).translate("a") == "a1"


def test_a_user_without_a_home_gets_no_folder_here(spec, tmp_path, monkeypatch):
    for name in ("SDT_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(os.path, "expanduser", lambda path: path)
    monkeypatch.chdir(tmp_path)
    before = set(tmp_path.iterdir())
    assert sdt.load(spec).translate("a") == "a1"
    assert set(tmp_path.iterdir()) == before


def test_a_read_only_cache_is_read(spec, compiled, monkeypatch):
    def refuse(*_):
        raise PermissionError

    sdt.load(spec)
    for change in ("open", "utime", "replace", "unlink"):  # a mode would not stop root
        monkeypatch.setattr(os, change, refuse)
    assert sdt.load(spec).translate("a") == "a1"
    assert len(compiled) == 1
    assert sdt.loads('start: "b"').translate("b") == "b"


def test_concurrent_writers_never_show_half_an_entry(store):
    values = [bytes([number]) * 200_000 for number in range(4)]

    def write_and_read(value):
        cache.write_entry(b"key", value)
        return cache.read_entry(b"key")

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write_and_read, values * 25)) <= set(values)
    assert len(list(store.iterdir())) == 1


@pytest.mark.parametrize(("bound", "value"), [("MOST_ENTRIES", 3), ("MOST_BYTES", 3500)])
def test_the_entries_used_longest_ago_go_and_other_files_stay(store, monkeypatch, bound, value):
    monkeypatch.setattr(cache, bound, value)
    store.mkdir()
    (store / "notes.txt").write_text("not ours")
    for key in (b"a", b"b", b"c"):
        cache.write_entry(key, bytes(1000))
    for path in store.iterdir():
        os.utime(path, (1, 1))
    cache.read_entry(b"a")
    cache.read_entry(b"c")
    cache.write_entry(b"d", bytes(1000))
    assert [key for key in (b"a", b"b", b"c", b"d") if cache.read_entry(key)] == [b"a", b"c", b"d"]
    assert (store / "notes.txt").exists()
