"""Specs for the tests of `--set`, `--width`, `tables=` and `width=`, and of the reporting of faults."""

# A line at a time, with each kind of context but `later`. It streams.
LINES = r"""
%ignore /[ \t]+/
%ignore /#[^\n]*/
%table options
%table names in block
%gather locals
%width 12
start: line*
line: item "\n" => item.locals item "\n"
block: "{" item* "}" => "{" item "}"
item: block | list
    | "var" W  => names.add(W, names.next()) => .locals: "local " W ";"
    | "use" W  => names.get(W)
    | "opt" S  => "<" options.get(slice(S, 1, -1), "unset") ">"
    | "say" S  => error(unescape(slice(S, 1, -1)))
    | "xml" S  => xml(S)
    | "is" W   => match(W, "yes" => "1", "no" => "0")
    | "camel" W => replace(W, /_[a-z]/ => upper(slice($0, 1))) length(W) trim(comments(W))
    | "twice" item => item item
list: "[" words "]" => group("[" nest(soft() words, " ") soft() "]")
words: W | words W => words soft(" ") W
W: /\w+/
S: /"[^"]*"/
"""

# Reads its input twice. After "loop", what `later` finds depends on `later`, at line 7, column 15.
LATER = r"""%ignore /\s+/
%table labels
start: item*
item: "label" W => labels.add(W, labels.next())
    | "goto" W => group(labels.later(W) soft(" ") ";")
    | "loop"
           => labels.later("x") labels.set("x", labels.later("y")) labels.set("y", "1")
W: /\w+/
"""
