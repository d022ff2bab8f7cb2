// Pointing at the output lights up the input behind it, and the other way round.

const width = ([from, to]) => to - from;
const holds = ([from, to], offset) => offset !== null && from <= offset && offset < to;

export class Links {
  #editors;
  #links = [];

  constructor(input, output) {
    this.#editors = { input, output };
    input.onPoint = (offset) => this.#light(this.#fromInput(offset));
    output.onPoint = (offset) => this.#light(this.#links.filter((link) => holds(link.output, offset)));
  }

  // Each row has a range of the output, then the range of the input behind it.
  set(rows) {
    this.#links = rows.map((row) => ({ output: row.slice(0, 2), input: row.slice(2) }));
  }

  // A token's own copies if it has any, else what the innermost rule around it wrote.
  #fromInput(offset) {
    const around = this.#links.filter((link) => holds(link.input, offset));
    const narrowest = around.reduce((least, link) => Math.min(least, width(link.input)), Infinity);
    return around.filter((link) => width(link.input) === narrowest);
  }

  #light(links) {
    for (const [side, editor] of Object.entries(this.#editors)) {
      const distinct = new Map(links.map((link) => [String(link[side]), link[side]]));
      editor.light("linked", [...distinct.values()]);
    }
  }
}
