"""`sdt build --to c`: the file as a part of a program."""

import re
import subprocess
from functools import cache
from random import Random

import pytest

import sdt
from sdt.compiler.passes import compile_spec
from sdt.files.specs import spec_from_text
from sdt.tools.standalone import c_file
from tests.support.command import PATIENCE, SWAP
from tests.support.corpus import CORPUS

TABLES = re.compile(r"static const int32_t built_words\[\] = \{\n(.*?)\};\n", re.DOTALL)
SPEC_FILES = re.compile(r"(?<=built_spec_files\[\] = \{\n).*?(?=\};)", re.DOTALL)
PROTOTYPE = "int {}(const char *input, size_t length, char **result, size_t *result_length);\n"

# Reads the tables from standard input. Its arguments are the inputs, in hexadecimal, and it prints a line for each.
CORPUS_MAIN = r"""
int main(int count, char **arguments) {
    while (scanf("%d,", &loaded[word_count]) == 1) word_count++;
    for (int i = 1; i < count; i++) {
        char *input = arguments[i], *result;
        size_t length = strlen(input) / 2, result_length;
        for (size_t j = 0; j < length; j++) sscanf(input + 2 * j, "%2hhx", (unsigned char *)input + j);
        printf("%d ", spec_translate(input, length, &result, &result_length));
        for (size_t j = 0; j < result_length; j++) printf("%02x", (unsigned char)result[j]);
        puts("");
        free(result);
    }
    return 0;
}
"""

THREADS_MAIN = r"""
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *work(void *wrong) {
    for (int i = 0; i < 200; i++) {
        char *swapped, *doubled;
        size_t length;
        int status = two_sides_translate("a = b\n", 6, &swapped, &length) + renamed("ab", 2, &doubled, NULL);
        *(int *)wrong += status || length != 4 || strcmp(swapped, "b=a\n") || strcmp(doubled, "abab");
        free(swapped);
        free(doubled);
    }
    return NULL;
}

int main(void) {
    pthread_t threads[4];
    int wrong[4] = {0};
    char *message;
    for (int i = 0; i < 4; i++) pthread_create(&threads[i], NULL, work, &wrong[i]);
    for (int i = 0; i < 4; i++) pthread_join(threads[i], NULL);
    printf("%d wrong\n", wrong[0] + wrong[1] + wrong[2] + wrong[3]);
    int status = renamed("abc", 3, &message, NULL);
    printf("%d %s\n", status, message);
    free(message);
    status = two_sides_translate(NULL, 0, &message, NULL);
    printf("%d <%s>\n", status, message);
    free(message);
    return 0;
}
"""


@cache
def program_for(spec):
    return compile_spec(spec_from_text(spec, "spec.sdt"))


def code_for(spec):
    """Without the names of the files that the spec includes."""
    return SPEC_FILES.sub('"spec.sdt"', c_file(program_for(spec)))


@pytest.fixture(scope="module")
def translate(compile_c, tmp_path_factory):
    """Gives (status, result) for each input. Built files differ only in their tables, so one program serves all."""
    rest = TABLES.sub("@tables", code_for(SWAP))
    source = tmp_path_factory.mktemp("corpus") / "corpus.c"
    loaded = rest.replace("@tables", "static int32_t loaded[1 << 20];\nstatic size_t word_count;\n")
    loaded = loaded.replace("built_words, sizeof built_words / sizeof *built_words", "loaded, word_count")
    source.write_text(loaded + CORPUS_MAIN)
    program = compile_c(source)

    def translate(spec, inputs):
        code = code_for(spec)
        assert TABLES.sub("@tables", code) == rest
        words = [program, *(data.hex() for data in inputs)]
        printed = subprocess.check_output(words, input=TABLES.search(code)[1], text=True, timeout=PATIENCE)
        lines = (line.split(" ") for line in printed.splitlines())
        return [(int(status), bytes.fromhex(result).decode()) for status, result in lines]

    return translate


def spoilt(texts, count):
    random = Random(1)
    for _ in range(count):
        text = random.choice(texts)
        start = random.randint(0, len(text))
        yield text[:start] + random.choice(["", "\n", "\n\n", "é", *text]) + text[start + random.choice([0, 1, 99]) :]


@pytest.mark.parametrize(
    "entry",
    [entry for entry in CORPUS if entry.parser == "lr" and not entry.has_functions],
    ids=lambda entry: entry.name,
)
def test_the_corpus(entry, translate):
    """The corpus judges its own cases, and the library judges those made by spoiling them."""
    library = sdt.loads(entry.spec)
    texts = [case.input for case in entry.cases]
    texts += spoilt(texts, 12)
    tables = program_for(entry.spec).tables
    if tables.scanner.uses_re or (tables.patterns and tables.patterns.uses_re):
        with pytest.raises(sdt.SpecError, match="only Python's `re`"):
            code_for(entry.spec)
        return
    results = translate(entry.spec, [text.encode() for text in texts])
    for case, (status, result) in zip(entry.cases, results, strict=False):
        assert (status, result.partition(": error: ")[0] if status else result) == (
            (1, case.error) if case.error else (0, case.output)
        )
    for text, (status, result) in zip(texts, results, strict=True):
        try:
            assert (status, result) == (0, library.translate(text)), text
        except sdt.InputError as error:
            first_line = result.partition("\n")[0]
            assert status == 1 and first_line.startswith(f"{error.line}:{error.column}: error: "), text
            if "; expected " in error.message:
                assert first_line.partition("; expected ")[2] == error.message.partition("; expected ")[2], text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"a b", '1:3: error: unexpected W "b"; expected "="'),
        (b"a=\nb", "1:3: error: unexpected line end; expected W"),
        (b"a=b\nc", '2:2: error: unexpected end of input; expected "="'),
        ("é\u00a0=".encode(), '1:2: error: unexpected U+00A0; expected "="'),
        ("a“".encode(), '1:2: error: unexpected "“" (U+201C); expected "="'),
        (b"a " + b"b" * 50, f'1:3: error: unexpected W "{"b" * 40}"...; expected "="'),
        (b"a=\xc3", "1:3: error: byte 0xC3 is not valid UTF-8 here"),
        ("a=b".encode("utf-16"), "1:1: error: the input is UTF-16, and this translator reads only UTF-8"),
        ("a=b".encode("utf-32"), "1:1: error: the input is UTF-32, and this translator reads only UTF-8"),
        ("\ufeffa=b".encode("utf-16-be"), "1:1: error: the input is UTF-16, and this translator reads only UTF-8"),
    ],
)
def test_messages(data, message, translate):
    [(status, result)] = translate(SWAP, [data])
    assert (status, result.partition("\n")[0]) == (1, message)


def test_a_long_list_names_closing_brackets_and_kinds_of_token_first(translate):
    keywords = [f'"{letter}"' for letter in "abcdefghijklmn"]
    spec = f'start: item*\nitem: {" | ".join(keywords)} | "(" item* ")" | N\nN: /[0-9]/'
    [(_, inside), (_, outside)] = translate(spec, [b"(?", b"?"])
    rest = f"{', '.join(keywords[:11])} or one of 4 others\n"
    assert f'; expected ")", N, {rest}' in inside
    assert f"; expected N, end of input, {rest}" in outside


def test_a_nul_suggests_another_encoding(translate):
    [(_, result)] = translate(SWAP, ["a=b".encode("utf-16-le")])
    assert "U+0000" in result and "reads only UTF-8" in result
    [(_, result)] = translate('start: "let"', ["let".encode("utf-16-le")])
    assert "reads only UTF-8" in result


def test_two_translators_link_into_one_program_with_threads(build, compile_c, tmp_path):
    (tmp_path / "main.c").write_text(
        "#include <stddef.h>\n" + PROTOTYPE.format("two_sides_translate") + PROTOTYPE.format("renamed") + THREADS_MAIN
    )
    doubling = build("start: /[a-z]+/ => $1 $1", "c")
    second = compile_c("-c", "-DSDT_TRANSLATE=renamed", "-DSDT_MAX_OUTPUT=4", "-DSDT_PORTABLE", doubling)
    program = compile_c("-pthread", tmp_path / "main.c", build(SWAP, "c", "two-sides"), second)
    lines = subprocess.check_output([program], text=True, timeout=PATIENCE).splitlines()
    assert lines[0] == "0 wrong"
    assert re.fullmatch(r"2 1:\d: error: the output would be longer than 4 bytes", lines[1])
    assert lines[-1] == "0 <>"


@pytest.mark.parametrize(
    ("stem", "name"), [("json-minify", "json_minify"), ("2 é.x", "spec_2_x"), ("é", "spec"), ("_a", "a")]
)
def test_the_function_is_named_after_the_spec(stem, name, build):
    assert PROTOTYPE.format(f"{name}_translate") in build(SWAP, "c", stem).read_text()


@pytest.mark.parametrize(
    ("compiler", "options"),
    [("gcc", ["-O2"]), ("gcc", ["-DSDT_PORTABLE", "-fsyntax-only"]), ("clang", ["-fsyntax-only"])],
    ids=["gcc", "gcc-portable", "clang"],
)
def test_it_compiles_without_a_warning(compiler, options, build, compile_c):
    compile_c("-DSDT_MAIN", *options, build(SWAP, "c"), compiler=compiler)


@pytest.mark.parametrize("options", [[], ["-DSDT_PORTABLE"]], ids=["posix", "portable"])
def test_a_32_bit_filter_opens_a_large_file(options, build, compile_c, tmp_path):
    (tmp_path / "probe.c").write_text("#include <errno.h>\nint main(void) { return 0; }")
    if subprocess.run("gcc -m32 probe.c && ./a.out", shell=True, cwd=tmp_path, capture_output=True).returncode:
        pytest.skip("needs gcc -m32")
    program = compile_c("-m32", "-DSDT_MAIN", *options, build(SWAP, "c"))
    with open(tmp_path / "large", "wb") as sparse:
        sparse.write(b"a = = b\n")
        sparse.truncate(1 << 32)
    done = subprocess.run([program, "large"], cwd=tmp_path, capture_output=True, timeout=PATIENCE)
    (tmp_path / "large").unlink()
    assert done.stderr.startswith(b"large:1:5: error:")
