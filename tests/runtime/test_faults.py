"""Which faults a run reports, and with what other errors."""

import pytest

import sdt

USES = '%ignore " "\n%function f\n%table t\nstart: (W ";" => t.{}(W) | "!" W ";" => f(W))*\nW: /\\w+/'


def columns_of_errors(text, parser="lr", method="get", function=str):
    with pytest.raises(sdt.InputError) as caught:
        sdt.loads(USES.format(method), parser, {"f": function}).translate(text)
    return [each.place.column for each in caught.value.diagnostics]


@pytest.mark.parametrize(
    ("parser", "method", "columns"), [("lr", "get", [1, 4, 9]), ("lr", "later", [9]), ("earley", "get", [9])]
)
def test_faults_come_with_a_syntax_error_if_templates_run_while_reading(runtime, parser, method, columns):
    assert columns_of_errors("a; b; c ! d;", parser, method)[: len(columns)] == columns


def test_faults_come_with_a_host_functions_exception(runtime):
    assert columns_of_errors("a; !1; b; !x; c;", function=lambda text: str(int(text))) == [1, 8, 12]


def test_the_first_found_are_reported_in_the_order_of_their_places(runtime, monkeypatch):
    monkeypatch.setenv("SDT_MAX_ERRORS", "2")
    with pytest.raises(sdt.InputError, match="SDT_MAX_ERRORS") as caught:
        sdt.loads('s: /[a-z]/ s => error($1) | "."').translate("abc.")
    assert [each.message for each in caught.value.diagnostics] == ["b", "c"]


def test_no_host_function_is_called_once_xml_has_refused_a_text(runtime):
    calls = []
    spec = '%function f\n%ignore " "\nstart: (/\\S+/ => f(xml($1)))+'
    with pytest.raises(sdt.InputError, match="U\\+0001"):
        sdt.loads(spec, functions={"f": lambda text: calls.append(text) or text}).translate("a b\x01 c")
    assert calls == ["a"]
