"""examples/specs/markdown-to-html.sdt must write what markdown-it-py writes, or reject the input."""

import random
import re
import sys
import unicodedata
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

import sdt

SPEC = Path(__file__).resolve().parents[2] / "examples" / "specs" / "markdown-to-html.sdt"
JUDGE = MarkdownIt("commonmark")

ACCEPTED = [
    *["", " \t\n", "a\n   \nb", "a\r\nb\rc", "a\tb", "a \nb", "a  \nb  ", "a\t\nb\t", "a\n    b"],
    *["snake_case", "a__b_", "AT&T", "Q&A;", "1984 was", "3.14", "in\n1984. Then", "a\n1.", "Hello!", "2 * 3 < 7"],
    *["#hash", "####### a", "-1", "+1", "--flag", "= a", "~~a~~", "&amp; &lt;", "1.\xa0a"],
    *["# a #", "#\ta\t## ", "# a#", r"# a \#", "# a # b", "#", "## #", "a\n===", "a\nb\n-", "a\n--- ", "* * *", "___"],
    *["```\na\n``` ", "```\n    ```\n   ````", "``` c++ \n\n<\n```", "```\n``` a\n```", "a\n```\n```\nb"],
    *["1. a\n2. b", "0. a", "7. a\n7. b", "a\n1. b", "- a\n2. b", "- a\n* b\n+ c", "-\ta", "-  \n- a", "- -- a"],
    *["- a\nb\n  c", "- a\n===", "- a\n---", "- a\n\n- b\n-", "1. a\n \n\n2. b\n3. c\n\nd"],
    *["a*b*c", "*a***b**", "**a.***(b)*", "“*(a)*”", "**注意：**「a」", "*e\u0301*a", r"\**a\**", "**[a](b)**"],
    *["![a](b)", "![](b)", r"\![a](b)", "[![a](b)](c)", "[`a[0]:`](b)", "`a]:`", "` `", "` a`"],
    *["[a](http://b:80/c_d?e=%2F&f#g)", "[a](mailto:b@c.org)", "[a](b::c::d)"],
]
# Each looks much like a text of the subset, and would come out wrong if it were read as one.
REJECTED = [
    *["&copy;", "&#35;", "&#x23;", "a\0", "`\0`", "```\n\0\n```", "<b>", "_a_", "    a", "~~~\na\n~~~", "1) a"],
    *["*a**b**c*", "*a**b*", "**a****b**", "a*.b*", "*a.*b", "*a€*b", "*a.***b**", "*\xa0a*", "\u0301*.a*"],
    *["- - a", "- # a", "- > a", "- 1. a", "1. ---", "-     a", "- \t\ta", "- a\n  ===", "- a\n\n  b", "a\n01. b"],
    *["`a``b`", "` a `", "[`]:a`](b)", "[a](é)", "[a](%)", "[a](JavaScript:b)", "[a](//@b)", "[a](//b=c:80)"],
    *["[a](//b::)", "[a](//b::%2F)", f"[a](//{'b' * 64}:80)", f"[a](//{'b.' * 128})"],
]

SPANS = ["word", "a & b", 'it\'s "so"', "1 > 0", "x - y", "C#!", r"\*", r"\<", r"\\", "`*a* <b>`", "é😀"]
CODE_LINES = ["", "# not a heading", "  if a < b && *c:", "- `x`", "``"]

STARTS = ["", "", "", "", "# ", "### ", "- ", "- ", "* ", "1. ", "2. ", "```\n"]
PIECES = ["a", "é😀", " b ", 'it\'s "so"', "1 > 0", r"\*", "`*a* <b>`", "*a*", "**a.**", "[a](b?c&d)", "![a](b)"]
ENDS = ["\n", "\n", "\n", "\n\n", " \n", "  \n", "\r\n", "\n \n"]
STRAYS = [*" \t\n\r\0-+*_#=>~`[]()!&;<\\.:%1“€\u0301", "**", "    ", "---", "```", "- ", "1. ", "&copy;", "a\xa0b"]


def html(translator, text):
    try:
        return translator.translate(text).replace("&apos;", "'")
    except sdt.InputError:
        return None


def random_line(generator):
    forms = ["{}", "{}", "*{}*", "**{}**", "[{}](https://example.org/?a=1&b=2)"]
    return " ".join(generator.choice(forms).format(generator.choice(SPANS)) for _ in range(generator.randint(1, 3)))


def random_document(generator):
    """A text of the subset."""
    lines = [random_line(generator) for _ in range(7)]
    blocks = [
        f"{'#' * generator.randint(1, 6)} {lines[0]}",
        lines[1],
        f"{lines[2]}\n{lines[3]}",
        f"- {lines[4]}\n- {lines[5]}\n{lines[6]}",
        "\n".join([generator.choice(["```", "```c"]), *generator.choices(CODE_LINES, k=generator.randrange(3)), "```"]),
    ]
    return "".join(block + "\n" * generator.randint(1, 3) for block in generator.sample(blocks, generator.randrange(6)))


def random_mutant(generator):
    """Lines that are mostly in the subset, with up to two stray marks anywhere."""
    text = ""
    for start in generator.choices(STARTS, k=generator.randint(1, 4)):
        spans = "".join(generator.choices(PIECES, k=generator.randint(1, 2))).lstrip()
        text += start + spans + ("\n```" if start == "```\n" else "") + generator.choice(ENDS)
    for stray in generator.choices(STRAYS, k=generator.randrange(3)):
        place = generator.randrange(len(text))
        text = text[:place] + stray + text[place:]
    return generator.choice([text, text.rstrip("\n")])


def test_the_subset_is_rendered_as_commonmark_says(runtime):
    to_html, generator = sdt.load(SPEC), random.Random(1)
    for text in ACCEPTED + [random_document(generator) for _ in range(200)]:
        assert html(to_html, text) == JUDGE.render(text), text


def test_markup_outside_the_subset_is_rejected(runtime):
    to_html = sdt.load(SPEC)
    assert [text for text in REJECTED if html(to_html, text) is not None] == []


def test_any_input_is_rendered_rightly_or_rejected(runtime):
    to_html, generator, accepted = sdt.load(SPEC), random.Random(runtime), 0
    for _ in range(200):
        text = random_mutant(generator)
        if (output := html(to_html, text)) is not None:
            assert output == JUDGE.render(text), text
            accepted += 1
    assert accepted > 100


@pytest.mark.parametrize("side", ["BEFORE", "AFTER"])
def test_the_ranges_for_flanking_agree_with_unicode(side):
    patterns = dict(re.findall(rf"^{side}_(\w+): /(.*?\))/", SPEC.read_text(encoding="utf-8"), re.MULTILINE))
    characters = "".join(map(chr, range(ord(" "), sys.maxunicode + 1)))

    def categories(name):
        pattern = f"{patterns[name]}." if side == "BEFORE" else f".{patterns[name]}"
        return {unicodedata.category(character) for character in re.findall(pattern, characters)}

    assert {category for category in categories("GAP") if category[0] not in "PS"} == {"Zs"}
    assert {category[0] for category in categories("LETTER")} <= set("LMN")
