"""Putting the page's questions with no server between."""

from sdt.tools.playground.answers import answer
from sdt.tools.playground.catalog import NEW, Catalog
from sdt.tools.playground.payloads import Question

CATALOG = Catalog(None)


def ask(route, spec, text="", key=NEW, **fields):
    return answer(CATALOG, route, Question(key, spec, text, **fields))


def cut(text, start, stop):
    """As JavaScript's `slice` does."""
    return text.encode("utf-16-le", "surrogatepass")[2 * start : 2 * stop].decode("utf-16-le", "surrogatepass")


def spelt(frame):
    return "".join(text for text, _ in frame["words"])
