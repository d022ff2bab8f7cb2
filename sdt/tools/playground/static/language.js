// Highlighting for specs. A token of the kind `k` gets the class `syntax-k`.

import { HighlightStyle, StreamLanguage, syntaxHighlighting, Tag } from "./vendor/codemirror.js";

const HEAD = /^[?!]*[A-Za-z_]\w*(?=\s*(\{[\w,\s]*\}\s*)?(\.\s*[+-]?\d+\s*)?:)/;

// The first that matches wins. A second pattern, if there is one, must match the line before the token.
const TOKENS = [
  [/^(\/\/|#).*/, "comment"],
  [/^"([^"\\]|\\.)*("(i\b)?)?/, "literal"],
  [/^\/([^/\\]|\\.)+\/([imslux]+\b)?/, "pattern"],
  [/^(=>|%[A-Za-z_][\w-]*)/, "directive"],
  [/^in\b/, "directive", /^\s*%table\s+\w+\s+$/],
  [/^\w+/, "named", /^\s*%gather\s/],
  [/^\.[A-Za-z_]\w*\b(?!\()/, "named", /^(?!\s*%(import|include)\b)/],
  [/^(\$\d+|@\w+|\{C\d+\}|[A-Za-z_]\w*(?=\s*=(?!>)))/, "reference"],
  [/^_*[A-Z]\w*/, "terminal"],
  [/^[a-z_]\w*(?=\()/, "call"],
  [/^\w+/, null],
  [/^./, "mark"],
];

const KINDS = ["head", ...new Set(TOKENS.map(([, kind]) => kind).filter(Boolean))];
const tags = Object.fromEntries(KINDS.map((kind) => [kind, Tag.define()]));

function token(stream) {
  if (stream.eatSpace()) return null;
  if (stream.pos === stream.string.search(/\S/) && stream.match(HEAD)) return "head";
  const before = stream.string.slice(0, stream.pos);
  const found = TOKENS.find(([pattern, , context]) => (context?.test(before) ?? true) && stream.match(pattern));
  if (!found) stream.next();
  return found?.[1] ?? null;
}

export const specLanguage = [
  StreamLanguage.define({ name: "sdt", token, tokenTable: tags, languageData: { commentTokens: { line: "//" } } }),
  syntaxHighlighting(HighlightStyle.define(KINDS.map((kind) => ({ tag: tags[kind], class: `syntax-${kind}` })))),
];
