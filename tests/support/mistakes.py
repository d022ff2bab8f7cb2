"""Inputs of one line with one mistake, before which a `^` stands."""

import pytest

import sdt


def check_marked_mistake(spec, source, message):
    with pytest.raises(sdt.InputError) as caught:
        sdt.load(spec).translate(source.replace("^", ""))
    report = str(caught.value)
    assert (caught.value.line, caught.value.column) == (1, source.index("^") + 1), report
    assert message in caught.value.message, report
    assert report.count("error:") == 1, report
