"""Whatever state the cache is in, results are the same."""

import errno
import os
import pickle
import random
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import lark
import pytest

import sdt
from sdt import compiler, limits, translator
from sdt.cli import main
from sdt.compiler import cache, passes
from sdt.compiler.cache import write_entry
from sdt.files.specs import bundled_path, find_spec
from sdt.frontend.ebnf import desugaring
from sdt.runtime import table_format
from sdt.runtime.table_format import split_sections
from sdt.tools.playground.answers import answer
from sdt.tools.playground.catalog import Catalog
from sdt.tools.playground.payloads import Question
from tests.support.command import run_sdt


@pytest.fixture(autouse=True)
def store(tmp_path, monkeypatch):
    monkeypatch.setenv("SDT_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def compiled(monkeypatch):
    """Grows by one for each spec that is compiled."""
    calls = []
    compile_spec = passes.compile_spec
    monkeypatch.setattr(passes, "compile_spec", lambda *given: calls.append(given) or compile_spec(*given))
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
    monkeypatch.setattr(cache, "VERSION", "99")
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


def lay_out(root, files):
    """A text that starts with `-> ` makes a symbolic link."""
    for name, text in files.items():
        path = root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        if text.startswith("-> "):
            path.symlink_to(text[3:])
        else:
            path.write_text(text)


@pytest.fixture
def twins(tmp_path):
    """The same m.sdt in the folders A and B, where it turns "x" into the folder's name."""
    for name in "AB":
        lay_out(tmp_path / name, {"m.sdt": "%include .base", "base.sdt": f'start: "x" => "{name}"', "in": "x"})
    return tmp_path


@pytest.mark.parametrize("load", [lambda: sdt.load("m.sdt"), lambda: sdt.loads("%import .base.start")])
def test_like_specs_in_two_folders_are_each_compiled_once(twins, compiled, monkeypatch, load):
    for name in "ABAB":
        monkeypatch.chdir(twins / name)
        assert load().translate("x") == name
    assert len(compiled) == 2


def test_the_commands_take_the_spec_of_their_own_folder(twins, monkeypatch):
    for name in "AB":
        monkeypatch.chdir(twins / name)
        assert main(["translate", "m.sdt", "in", "--in-place"]) == 0
        assert Path("in").read_text() == name + "\n"
        assert main(["build", "m.sdt", "--to", "c", "-o", "built.c"]) == 0
    monkeypatch.setenv("SDT_CACHE_DIR", os.devnull)
    assert main(["build", "m.sdt", "--to", "c", "-o", "fresh.c"]) == 0
    assert Path("built.c").read_bytes() == Path("fresh.c").read_bytes()


def test_a_path_that_goes_up_from_a_link_includes_what_is_beside_the_spec(twins):
    lay_out(twins, {"B/sub/empty": "", "A/link": "-> ../B/sub"})
    assert sdt.load(twins / "A/link/../m.sdt").translate("x") == "B"


def test_a_deleted_working_folder(twins, monkeypatch):
    monkeypatch.chdir(twins / "B")
    assert sdt.loads("%include .base").translate("x") == "B"
    shutil.rmtree(twins / "B")
    with pytest.raises(sdt.SpecError, match="there is no base"):
        sdt.loads("%include .base")
    assert sdt.loads("%import common.INT\nstart: INT").translate("1") == "1"
    assert sdt.load(twins / "A/m.sdt").translate("x") == "A"
    if os.path.exists("../A/m.sdt"):  # as on Linux
        assert sdt.load("../A/m.sdt").translate("x") == "A"


def test_a_file_that_is_edited_while_compiling(tmp_path, monkeypatch):
    """Its optional items conflict until they are inlined, for which the spec is desugared a second time."""
    monkeypatch.setattr(desugaring, "_MAX_VARIANTS", 2)
    text = '%prefer shift\nstart: "a"? "b"? "c"? "a" "z" => "old"'
    lay_out(tmp_path, {"m.sdt": "%include .base", "base.sdt": text})
    readings, desugar = [], passes.desugar

    def read_and_edit(*given, **options):
        readings.append(desugar(*given, **options))
        (tmp_path / "base.sdt").write_text("half writt")
        return readings[-1]

    with monkeypatch.context() as patch:
        patch.setattr(passes, "desugar", read_and_edit)
        assert sdt.load(tmp_path / "m.sdt").translate("az") == "old"
    assert len(readings) > 1
    (tmp_path / "base.sdt").write_text(text.replace("old", "new"))
    assert sdt.load(tmp_path / "m.sdt").translate("az") == "new"


def test_all_jobs_run_the_spec_as_the_command_read_it(twins):
    folder = twins / "A"
    lay_out(folder, {"in2": "x", "edit.py": "open('base.sdt', 'w').write('start: \"x\" => \"edited\"')"})
    done = run_sdt("translate", "m.sdt", "in", "in2", "--jobs", "2", "--functions", "edit.py", cwd=folder)
    assert (done.stdout, done.stderr) == (b"A\nA\n", b"")


def test_the_playground_follows_the_files_as_the_command_does(tmp_path):
    text, word = "%include .one\n%include .two", 'start: "x" => "{}"'.format
    catalog = Catalog(str(tmp_path / "m.sdt"))

    def output_after(files):
        lay_out(tmp_path, files)
        return answer(catalog, "translate", Question(catalog.own, text, "x")).get("output")

    assert output_after({"m.sdt": text, "one.lark": word("lark"), "two.sdt": ""}) == "lark"
    assert output_after({"one.sdt": word("sdt")}) == "sdt"
    assert output_after({"two.sdt": "-> one.sdt"}) == "sdt"
    assert output_after({"two.sdt": word("sdt")}) is None  # defined twice


def test_a_pickle_without_lookups_is_refused_if_a_link_may_have_meant_either_of_two_files(twins):
    """Release 0.1.0 pickled no lookups."""
    text = "%import .A.base.start -> a\n%import .B.base.start -> b\n%import .link.base.start"
    lay_out(twins, {"m.sdt": text, "link": "-> B"})
    unpickle, (sources, parser, _, *others) = sdt.load(twins / "m.sdt").__reduce__()
    assert unpickle(sources, parser, {}, *others).translate("x") == "B"
    with pytest.raises(sdt.SpecError, match="symbolic link"):
        unpickle((sources[0]._replace(lookups=()), *sources[1:]), parser, {}, *others)


class Folders:
    """Two folders of specs that bring each other in, and random changes to them."""

    MAINS = (
        "%include .base\n%include .extra",
        "%include .base\n%include .sub.base",
        "%include\t.sub.base",  # spelt so that the folders share an entry
        '%import\t.base.start\n%import\t.extra.start -> more\n%extend start: "y" more',
    )
    FILES = ("base.sdt", "base.lark", "extra.sdt", "sub/base.sdt", "sub/extra.sdt")
    TEXTS = (
        'start: "x" => "1"',
        'start: "x" => "2"',
        'start: "x" => "é"',
        'start: "x" => "3"\n%function f',  # the error for it names the file
        "%include .extra",
        "",
    )

    def __init__(self, root, seed):
        self.root, self.random = root, random.Random(seed)
        self.main = self.MAINS[seed % len(self.MAINS)]
        for name, text in zip("AB", self.TEXTS, strict=False):
            files = {"m.sdt": self.main, "base.sdt": text, "extra.sdt": "-> base.sdt", "sub/base.sdt": "-> ../base.sdt"}
            lay_out(root / name, files)
        lay_out(root, {"link": "-> A", "down": "-> A/sub", "m.sdt": "-> A/m.sdt", "base.sdt": 'start: "x" => "0"'})

    def change(self):
        pick = self.random.choice
        one, other = self.random.sample([self.root / "A", self.root / "B"], 2)
        path = one / pick(self.FILES)
        with suppress(OSError):  # as with a link that leads nowhere
            match pick(["write", "write", "remove", "link", "unlink", "retarget", "swap", "copy", "share"]):
                case "write":
                    path.write_text(pick(self.TEXTS), encoding="cp1252")
                case "remove":
                    path.unlink()
                case "link":
                    lay_out(one, {path: f"-> {pick([one, other]) / pick(self.FILES)}"})
                case "unlink":
                    lay_out(one, {path: path.read_text(encoding="cp1252")})
                case "retarget":
                    lay_out(self.root, {"link": f"-> {one}", "down": f"-> {other}/sub", "m.sdt": f"-> {one}/m.sdt"})
                case "swap":
                    moved = one.rename(self.root / "C")
                    other.rename(one)
                    moved.rename(other)
                case "copy":
                    shutil.rmtree(one)
                    shutil.copytree(other, one, symlinks=True)
                case "share":
                    (one / "sub").rename(one / f"old{self.random.random()}")
                    (one / "sub").symlink_to(pick([other / "sub", other, one]))

    def call(self):
        """A working folder, a path from there (or None, for the spec as a string) and an encoding."""
        inside = [(folder, path) for folder in "AB" for path in ("m.sdt", None)]
        outside = [(".", path) for path in ("m.sdt", "link/m.sdt", "down/../m.sdt")]
        folder, path = self.random.choice(inside + outside)
        return self.root / folder, path, self.random.choice([None, "cp1252", "cp1251"])


def outcome(work, *given):
    try:
        return work(*given)
    except sdt.Error as error:
        return str(error)


def behaviour(loaded):
    """A trace reads the spec again, from the texts that are kept with the tables."""
    return loaded if isinstance(loaded, str) else (loaded.translate("x"), [step.output for step in loaded.trace("x")])


@pytest.mark.parametrize("seed", range(8))
def test_the_cache_and_pickles_agree_with_a_fresh_compilation(tmp_path, compiled, monkeypatch, seed):
    def load(path, encoding):
        if not path:
            return sdt.loads(folders.main)
        return translator._load(find_spec(path, encoding), "auto", None, None, None, None, None)

    folders, hits = Folders(tmp_path / "folders", seed), 0
    for step in range(40):
        monkeypatch.chdir(tmp_path)
        if step % 3 == 2:
            folders.change()
        folder, path, encoding = folders.call()
        os.chdir(folder)
        before = len(compiled)
        loaded = outcome(load, path, encoding)
        hits += len(compiled) == before
        with monkeypatch.context() as patch:
            patch.setenv("SDT_CACHE_DIR", os.devnull)
            expected = behaviour(outcome(load, path, encoding))
        assert behaviour(loaded) == expected, step
        pickled = pickle.dumps(loaded)
        os.chdir(folders.call()[0])
        with monkeypatch.context() as patch:
            if step % 2:
                patch.setattr(translator, "build_identity", lambda: "another")
            assert behaviour(pickle.loads(pickled)) == expected, step
    assert hits >= 3


@pytest.fixture
def site(tmp_path):
    """A copy of sdt and Lark, laid out as when they are installed."""
    site = tmp_path / "site"
    for name, file in {"sdt": sdt.__file__, "sdt/specs": bundled_path("vinar"), "lark": lark.__file__}.items():
        shutil.copytree(os.path.dirname(file), site / name, dirs_exist_ok=True)
    return site


def test_changes_to_the_installation_are_seen(site, tmp_path):
    script = "import sdt, sys; print(sdt.load('m.sdt').translate('1'), 'lark' in sys.modules)"
    lay_out(tmp_path, {"m.sdt": "%import common.start"})

    def run():
        """The translation, and whether it took compiling."""
        path = os.pathsep.join([str(tmp_path / "first"), str(site)])
        env = os.environ | {"PYTHONPATH": path, "PYTHONDONTWRITEBYTECODE": ""}
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=env, text=True).strip()

    record = site / f"sdt-{sdt.__version__}.dist-info" / "RECORD"
    lay_out(site, {record: "sdt/compiler/cache.py,sha256=old", "lark/grammars/common.lark": 'start: "1" => "a"'})
    assert [run(), run()] == ["a True", "a False"]
    edit(record, "old", "new")
    assert run() == "a True"
    edit(site / "lark/__init__.py", lark.__version__, "9" + lark.__version__[1:])
    assert run() == "a True"
    shutil.copytree(site / "lark", tmp_path / "first/lark")
    edit(tmp_path / "first/lark/grammars/common.lark", '"a"', '"b"')
    assert run() == "b True"
    lay_out(site, {"sdt/specs/common.sdt": 'start: "1" => "c"'})
    assert run() == "c True"
    record.unlink()
    assert [run(), run()] == ["c True", "c False"]
    edit(site / "sdt/compiler/tables.py", '"""', "'''")
    assert run() == "c True"


def test_a_process_that_outlives_its_build_writes_no_entry(spec, store, monkeypatch):
    monkeypatch.setattr(cache, "_stamp", lambda: "upgraded")
    assert sdt.load(spec).translate("a") == "a1"
    assert not store.exists()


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
        patch.setattr(cache, "write_entry", lambda key, value: write_entry(key, value[: len(value) // 2]))
        sdt.load(spec)
    assert sdt.load(spec).translate("a") == "a1"


def test_sound_bytes_that_hold_unsound_tables_are_ignored(spec, monkeypatch, runtime):
    def write_with_wrong_cells(key, value):
        program = compiler.Program.from_bytes(value)
        cells = split_sections(memoryview(program.words))[table_format.SECTION_CELLS]
        cells[0] = 1_000_000 << table_format.CELL_BITS | table_format.CELL_GO
        write_entry(key, program.to_bytes())

    with monkeypatch.context() as patch:
        patch.setattr(cache, "write_entry", write_with_wrong_cells)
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


@pytest.mark.parametrize(("bound", "value"), [("CACHE_ENTRIES", 3), ("CACHE_BYTES", 3500)])
def test_the_entries_used_longest_ago_go_and_other_files_stay(store, monkeypatch, bound, value):
    monkeypatch.setattr(limits, bound, value)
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
