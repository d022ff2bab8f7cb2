"""Fuzzes the compiler, from a spec's text to tables. Any exception other than sdt.Error is a finding, and so is a hang.

python -m fuzz.spec_reader -max_total_time=600
"""

import os
import random
import re
from pathlib import Path

from fuzz.running import fuzz

ROOT = Path(__file__).resolve().parents[1]
PARSERS = ("lr", "lr0", "lr2", "earley", "pushdown", "precedence")

# Low limits keep each run short, and are met more often.
LIMITS = {
    "SDT_MAX_DFA_STATES": "300",
    "SDT_MAX_GRAMMAR_SIZE": "20000",
    "SDT_MAX_INSTANCES": "50",
    "SDT_MAX_LR_STATES": "500",
    "SDT_MAX_LR_WORK": "100000",
    "SDT_MAX_PRECEDENCE_WORK": "30000",
    "SDT_MAX_SPEC_SIZE": "8000",
}
SEEDS = [
    'start: s=stmt+ => s\n%ignore " "\nstmt: "if"i W [":" W => @a line(W)] => indent($3) ~ @b {C1}\nW.2: /\\w+/',
    '%left "+"\n%right "^" NEG\n%join " "\ne: e "+" e => $1 $3 | e "^" e | "-" e %prec NEG | "0".."9" ~ 1..3',
    'start: list{W, ",", ";"}\nlist{x, s, o}: x | list{x, s, o} s x => list o x\n%import common.CNAME -> W',
    '%declare I D\n%indent N I D "(" ")"\n%preserve C\n%ignore C\ns: ("a" N [I s D] | "(" ")")+\nN: /\\n */\nC: /#.*/',
    '%include json-minify\n%function f\n%override member: STRING ":" value => f(text(value), slice(STRING, 1, -1))',
    's: A B? | s s => replace(quote($1), "a", "") | %empty\nA: /(?<!x)a*?b(?=c)|\\bd$/im\nB: /(b)\\1/ | "c"+ A',
    '%gather g\ns: e* => e.g e.n\ne: "(" e ")" => e => .g: @a | x=("a" => .n: $1)? "b" => match(x, "a" => x) => .n: x',
    '%table t in b\ns: b+ => t.later("k", t.next())\nb: (W => t.add(W, W)) b? ";" => t.get($1, error("x"))\nW: /a/',
    '%ignore /#.*/\n%join " "\ns: /./ => replace($1, "a" => ~ $0, /b+/ => match($0, $1 => comments($1), /b/ => ""))',
    '%width 9\n%preserve\ns: "[" s* "]" => group("[" nest(soft() s, " ") soft("", ",\\n") length(s)) | /\\s+/',
]
FRAGMENTS = [
    *'()[]{}|:~?*+,."/\\$@\n !=#^-é\0',
    *["=>", "->", "..", "%prec", "%empty", "%error", '""', "0", "-1", "99", "$1", "$2", "{C1}", "~ 0", "~ 2..5", ".2"],
    *["(?=", "(?!", "(?<=", "(?i)", "(?>", "(?P<n>", "(?(1)", "\\1", "\\b", "\\Z", "\\ud800", "{2,}", "*?", "++", "[^"],
    *["text(", "line(", "upper(", "slice(", "f{s}", "\nf{x}: x", "\nstart:", "\n%extend ", "\n%override "],
    *["\n%left ", "\n%nonassoc ", "\n%start ", "\n%ignore ", "\n%declare ", "\n%function ", "\n%indent "],
    *["match(", "replace(", "error(", "length(", "comments(", "group(", "nest(", "soft()", "$0", ".n", ".g", "=> .n:"],
    *["t.set(", "t.add(", "t.get(", "t.later(", "t.next()", "\n%table t in s\n", "\n%gather g\n", "\n%width "],
    *['\n%join ","\n', "\n%preserve\n", "\n%prefer shift\n", "\n%newline keep\n", "\n%import common (WS, INT)\n"],
    *(f"\n%parser {name}\n" for name in PARSERS),
]


def seeds():
    """Valid specs, without their comments and examples."""
    texts = [path.read_text(encoding="utf-8") for path in sorted(ROOT.glob("specs/*.sdt"))]
    bare = [re.sub(r"(?m)^//.*\n", "", text.partition("%test")[0]) for text in texts]
    return SEEDS + [text for text in bare if len(text) < 1000 and "%include" not in text]


def mutate(text, generator):
    """Delete, insert or replace a few words, with the spec's own or with fragments of the notation."""
    words = re.findall(r'"(?:[^"\\\n]|\\.)*"|%?\w+|=>|.', text, re.DOTALL) or [""]
    for _ in range(generator.choice([1, 1, 2, 3])):
        index = generator.randint(0, len(words))
        new = generator.choices(generator.choice([words or FRAGMENTS, FRAGMENTS]), k=generator.randint(0, 2))
        words[index : index + generator.randint(0, 1)] = new
    return "".join(words)


def compiles(text):
    """Whether the spec compiles to tables that the runtimes accept. No file is read but the bundled ones."""
    from sdt import Error
    from sdt.compiler.passes import compile_spec
    from sdt.files.specs import spec_from_text

    try:
        program = compile_spec(spec_from_text(text, "fuzz.sdt"), files=())
    except Error as error:
        assert str(error).encode()
        return False
    assert program.tables
    if program.parses_by_tables:
        _ = type(program).from_bytes(program.to_bytes()).native_tables
    return True


def main():
    import atheris

    def mutate_bytes(data, most, seed):
        generator = random.Random(seed)
        if generator.random() < 0.25:
            return atheris.Mutate(data, most)
        return mutate(data.decode(errors="replace"), generator).encode()[:most]

    os.environ.update(LIMITS)
    with atheris.instrument_imports(include=["sdt"], enable_loader_override=False):
        for parser in PARSERS:  # sdt imports each builder on first use
            compiles(f"%parser {parser}\n{SEEDS[2]}")
        compiles('s: s s | "a"')
    texts = [text.encode() for text in seeds()]
    fuzz("spec_reader", lambda data: compiles(data.decode(errors="replace")), texts, custom_mutator=mutate_bytes)


if __name__ == "__main__":
    main()
