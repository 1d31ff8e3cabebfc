// A table that sorts, and holds one page of its rows in the document. All text goes in as text.

const PAGE = 25;
const NAMES = ["trait", "gene", "variant", "study", "left_out"];

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function button(text, onclick, className = "") {
  return element("button", { type: "button", onclick, className }, text);
}

class Table {
  // `link` makes a button of each cell in one column: {name, open(row)}.
  constructor(host, columns, { file, sortBy, link, isHit = () => false }) {
    Object.assign(this, { columns, file, link, isHit, rows: [], keep: () => true });
    // p follows the names, so that a narrow screen shows it.
    const place = ({ name }) => (NAMES.includes(name) ? 0 : name === "p" ? 1 : 2);
    this.shown = columns
      .filter(({ name }) => !name.startsWith("mlog10p"))
      .sort((a, b) => place(a) - place(b));
    this.order = Array.from(columns[0]?.values ?? [], (_, row) => row);
    this.heads = new Map(this.shown.map((column) => [column, this.head(column)]));
    this.body = element("tbody");
    this.count = element("span", { className: "count", role: "status" });
    this.back = button("Previous", () => this.turn(this.start - PAGE));
    this.next = button("Next", () => this.turn(this.start + PAGE));
    const head = element("thead", {}, element("tr", {}, ...this.heads.values()));
    const save = button("Save as CSV", () => this.save());
    host.replaceChildren(
      element("div", { className: "scroll", tabIndex: 0 }, element("table", {}, head, this.body)),
      element("div", { className: "pager" }, this.count, this.back, this.next, save),
    );
    const first = columns.find(({ name }) => name === sortBy);
    if (first) this.sort(first);
    else this.filter(this.keep);
  }

  head(column) {
    const sorter = button(column.name, () => this.sort(column));
    return element("th", { scope: "col", className: column.kind }, sorter);
  }

  // Rows with no value come last either way.
  sort(column) {
    const head = this.heads.get(column);
    const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of this.heads.values()) other.removeAttribute("aria-sort");
    head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const keys = new Float64Array(column.values.length).fill(Number.MAX_VALUE);
    column.values.forEach((value, row) => {
      if (value !== null) keys[row] = sign * column.rank(value);
    });
    this.order.sort((a, b) => keys[a] - keys[b]);
    this.filter(this.keep);
  }

  filter(keep) {
    this.keep = keep;
    this.rows = this.order.filter(keep);
    this.turn(0);
  }

  turn(start) {
    const rows = this.rows.slice(start, start + PAGE);
    const [from, to, all] = [start + 1, start + rows.length, this.rows.length].map(shortNumber);
    this.start = start;
    this.body.replaceChildren(...rows.map((row) => this.line(row)));
    this.count.textContent = rows.length ? `Rows ${from} to ${to} of ${all}` : "No row matches";
    this.back.disabled = start === 0;
    this.next.disabled = start + PAGE >= this.rows.length;
    this.back.hidden = this.next.hidden = this.rows.length <= PAGE;
  }

  line(row) {
    const cells = this.shown.map(({ name, kind, values, show }) => {
      const text = values[row] === null ? "" : show(values[row]);
      const linked = name === this.link?.name;
      const content = linked ? button(text, () => this.link.open(row), "link") : text;
      return element("td", { className: kind, title: text.length > 24 ? text : "" }, content);
    });
    return element("tr", { className: this.isHit(row) ? "hit" : "" }, ...cells);
  }

  save() {
    const blob = new Blob([csvOf(this.columns, this.rows)], { type: "text/csv;charset=utf-8" });
    const href = URL.createObjectURL(blob);
    element("a", { href, download: this.file }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }
}
