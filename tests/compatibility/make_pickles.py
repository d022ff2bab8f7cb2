"""Write pickles/ with the code of a release: `python make_pickles.py CHECKOUT`.

A pickle holds absolute paths, so the release, Lark and the specs are first copied to /specs, which must not exist and
is removed afterwards. A pickle also holds the text of each file that was read, so a grammar of our own stands in for
Lark's common.lark.
"""

import lzma
import os
import pickle
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

NEUTRAL = Path("/specs")
PICKLES = Path(__file__).resolve().with_name("pickles")

FILES = {
    "main.sdt": '%include .parts.pair\n%import common.WS\n%ignore WS\n%join " "\nstart: pair',
    "parts/pair.sdt": '%include .pair\n%import .word.WORD\n%override pair: WORD "=" WORD => $3 ":" $1',
    "parts/pair.lark": 'pair: "?"',
    "parts/word.lark": "WORD: /[a-z]+/",
    "host.sdt": "%include .main\n%function shout\n%override start: pair => shout(pair)",
    "sums.sdt": 'e: e "+" e => "(" $1 $3 ")" | /[a-z]/',
    "file_link.sdt": "%include .main\n%include .alias",
    "folder_link.sdt": '%include .main\n%import .link.word.WORD -> NAME\n%extend start: "!" NAME => upper(NAME)',
}
COMMON = "NUMBER: /[0-9]+/\nCNAME: /[a-z]+/\nWS: /[ \\n]+/\n"
LINKS = {"alias.sdt": "main.sdt", "link": "parts"}


def translators(sdt):
    return {
        "relative": sdt.load("main.sdt"),
        "absolute": sdt.load(Path("main.sdt").absolute()),
        "text": sdt.loads('start: "a" => "b"'),
        "text-with-includes": sdt.loads("%include .main"),
        "functions": sdt.load("host.sdt", functions={"shout": str.upper}),
        "reversed": sdt.load("main.sdt").reverse(),
        "max-output": sdt.load("main.sdt", max_output=8),
        "earley": sdt.load("sums.sdt", parser="earley"),
        "lr1": sdt.load("main.sdt", parser="lr1"),
        "file-link": sdt.load("file_link.sdt"),
        "folder-link": sdt.load("folder_link.sdt"),
        "bundled": sdt.load("infix-to-rpn"),
        "includes-bundled": sdt.loads('%include infix-to-rpn\n%extend atom: "$" CNAME => quote(CNAME) "env"'),
    }


def write_pickles(checkout):
    site, project = NEUTRAL / "site", NEUTRAL / "project"
    lark = Path(find_spec("lark").origin).parent
    for source, name in [(checkout / "sdt", "sdt"), (checkout / "specs", "sdt/specs"), (lark, "lark")]:
        shutil.copytree(source, site / name)
    (site / "lark/grammars/common.lark").write_text(COMMON)
    (project / "parts").mkdir(parents=True)
    for name, text in FILES.items():
        (project / name).write_text(text)
    for name, target in LINKS.items():
        (project / name).symlink_to(target)
    os.chdir(project)
    os.environ["SDT_CACHE_DIR"] = os.devnull
    sys.path.insert(0, str(site))
    import sdt

    for name, translator in translators(sdt).items():
        (PICKLES / f"{name}.pickle.xz").write_bytes(lzma.compress(pickle.dumps(translator)))


if __name__ == "__main__":
    NEUTRAL.mkdir()
    try:
        write_pickles(Path(sys.argv[1]).resolve())
    finally:
        shutil.rmtree(NEUTRAL)
