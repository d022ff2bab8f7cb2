"""A Pygments lexer for specs. Pygments finds it through an entry point, so sdt itself never imports this module."""

# mypy: disable-error-code="no-untyped-call"

from pygments.lexer import RegexLexer, bygroups, include
from pygments.token import Comment, Error, Keyword, Name, Number, Operator, Punctuation, String, Whitespace

_NAME = r"[A-Za-z_][A-Za-z0-9_]*+"
_TERMINAL = r"_*+[A-Z][A-Za-z0-9_]*+"
_AFTER_HEAD = r"[ \t]*+(?:\{[\w, \t]*+\}[ \t]*+)?(?:\.[ \t]*+[+-]?[0-9]++[ \t]*+)?:"  # parameters, priority, colon
_STATEMENT = rf"^[ \t]*+(?:%(?!(?:empty|prec|error)\b)|[?!]*+{_NAME}{_AFTER_HEAD})"


class SdtLexer(RegexLexer):
    """Specs of sdt: Lark's grammar notation, with a template to the right of each `=>`."""

    name = "sdt"
    aliases = ("sdt",)
    filenames = ("*.sdt",)
    mimetypes = ("text/x-sdt",)

    tokens = {  # noqa: RUF012 (Pygments' metaclass reads it)
        "root": [
            (r"(%(?:import|include))([ \t]++)(\.?\w++(?:[.-]\w++)*+)", bygroups(Keyword, Whitespace, Name.Namespace)),
            (rf"(%table)(\s++)({_NAME})(\s++)(in\b)", bygroups(Keyword, Whitespace, Name, Whitespace, Keyword)),
            (r"%gather(?![\w-])", Keyword, "gathered"),
            (r"=>", Keyword, "template"),
            (rf"(?!{_TERMINAL}){_NAME}(?={_AFTER_HEAD})", Name.Function),
            (rf"{_NAME}(?=[ \t]*+=(?!>))", Name.Label),
            include("either side"),
        ],
        "gathered": [
            (rf"(?={_STATEMENT})", Whitespace, "#pop"),
            (_NAME, Name.Attribute),
            include("either side"),
        ],
        "template": [
            (rf"(?={_STATEMENT}|[|)\]])", Whitespace, "#pop"),
            include("parts"),
        ],
        "arguments": [
            (rf"(?={_STATEMENT})", Whitespace, "#pop"),
            (r"\)", Punctuation, "#pop"),
            include("parts"),
        ],
        "parts": [
            (rf"({_NAME})(\()", bygroups(Name.Builtin, Punctuation), "arguments"),
            (rf"(\.)({_NAME})(?!\()", bygroups(Punctuation, Name.Attribute)),  # a named translation
            (r"=>", Keyword),  # of a named template, or of a case
            include("either side"),
        ],
        "either side": [
            (r"\n|[ \t\f]++|\\ *+\n", Whitespace),
            (r"(?://|#).*", Comment.Single),
            (r'"(?=(?:[^"\\\n]++|\\.)*+")', String, "literal"),
            (r'".*', Error),
            (r"/(?:[^/\\\n]++|\\.)++/(?:[imslux]++(?!\w))?", String.Regex),
            # Only the flag x lets a pattern span lines.
            (r"/(?:[^/\\]++|\\[\s\S])++/[imslu]*+x[imslux]*+(?!\w)", String.Regex),
            (r"%[A-Za-z_][\w-]*+", Keyword),
            (r"\$[0-9]++|@\w++|\{C[0-9]++\}", Name.Variable),
            (_TERMINAL, Name.Constant),
            (_NAME, Name),
            (r"[+-]?[0-9]++", Number.Integer),
            (r"->|\.\.|[|=?!*+~]", Operator),
            (r"[:,.()\[\]{}]", Punctuation),
        ],
        "literal": [
            (r"\\(?:x[0-9A-Fa-f]{2}|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8}|.)", String.Escape),
            (r'[^"\\]++', String),
            (r'"(?:i(?!\w))?', String, "#pop"),
        ],
    }
