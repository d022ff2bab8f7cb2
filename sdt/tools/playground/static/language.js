// Highlighting for specs. A token of the kind `k` gets the class `syntax-k`.

import { HighlightStyle, StreamLanguage, syntaxHighlighting, Tag } from "./vendor/codemirror.js";

const HEAD = /^[?!]*[A-Za-z_]\w*(?=\s*(\{[\w,\s]*\}\s*)?(\.\s*[+-]?\d+\s*)?:)/;

// The first that matches wins.
const TOKENS = [
  [/^(\/\/|#).*/, "comment"],
  [/^"([^"\\]|\\.)*("(i\b)?)?/, "literal"],
  [/^\/([^/\\]|\\.)+\/([imslux]+\b)?/, "pattern"],
  [/^(=>|%[A-Za-z_][\w-]*)/, "directive"],
  [/^(\$\d+|@\w+|\{C\d+\}|[A-Za-z_]\w*(?=\s*=(?!>)))/, "reference"],
  [/^_*[A-Z]\w*/, "terminal"],
  [/^[a-z_]\w*(?=\()/, "call"],
  [/^\w+/, null],
  [/^./, "mark"],
];

const KINDS = ["head", ...TOKENS.map(([, kind]) => kind).filter(Boolean)];
const tags = Object.fromEntries(KINDS.map((kind) => [kind, Tag.define()]));

function token(stream) {
  if (stream.eatSpace()) return null;
  if (stream.pos === stream.string.search(/\S/) && stream.match(HEAD)) return "head";
  const found = TOKENS.find(([pattern]) => stream.match(pattern));
  if (!found) stream.next();
  return found?.[1] ?? null;
}

export const specLanguage = [
  StreamLanguage.define({ name: "sdt", token, tokenTable: tags, languageData: { commentTokens: { line: "//" } } }),
  syntaxHighlighting(HighlightStyle.define(KINDS.map((kind) => ({ tag: tags[kind], class: `syntax-${kind}` })))),
];
