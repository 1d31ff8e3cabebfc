"use strict";
// The columns that packing.py wrote, and how their values are shown, ordered and saved.

async function unpack(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

// From the logarithm, since p itself may be too small for a double.
function pValue(depth, digits) {
  if (depth < 3) return (10 ** -depth).toPrecision(digits);
  const exponent = Math.ceil(depth);
  const [mantissa, carry] = (10 ** (exponent - depth)).toExponential(digits - 1).split("e");
  return `${mantissa}e${Number(carry) - exponent}`;
}

function shortNumber(value) {
  const size = Math.abs(value);
  if (size >= 1e12 || (size < 1e-4 && size > 0)) return value.toExponential(1);
  if (size >= 1000 || Number.isInteger(value)) return Math.round(value).toLocaleString("en");
  return String(Number(value.toPrecision(3)));
}

// An apostrophe in front keeps a spreadsheet from running text as a formula.
// Strings of signs, such as a direction, can call nothing and refer to nothing.
function csvText(text) {
  const formula = /^\s*[=+\-@]/.test(text) && !/^[-+0?!().]+$/.test(text);
  const safe = formula ? `'${text}` : text;
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

// Each value's place in the order of names, where 2:900 comes before 10:50.
function ranksOf(levels) {
  const { compare } = new Intl.Collator("en", { numeric: true });
  const order = levels.map((_, code) => code).sort((a, b) => compare(levels[a], levels[b]));
  const ranks = new Uint32Array(levels.length);
  order.forEach((code, rank) => (ranks[code] = rank));
  return ranks;
}

// `show`, `save` and `rank` take a value that is not null.
function columnsOf(packed) {
  return packed.map((column) => {
    if (column.kind === "p") {
      const { values } = packed.find(({ name }) => name === column.depth);
      const [show, save] = [2, 5].map((digits) => (depth) => pValue(depth, digits));
      return { ...column, values, show, save, rank: (depth) => -depth };
    }
    if (column.kind === "number") {
      return { ...column, show: shortNumber, save: String, rank: (value) => value };
    }
    let ranks;
    return {
      ...column,
      show: (code) => column.levels[code],
      save: (code) => csvText(column.levels[code]),
      rank: (code) => (ranks ??= ranksOf(column.levels))[code],
    };
  });
}

function csvOf(columns, rows) {
  const cell = ({ values, save }, row) => (values[row] === null ? "NA" : save(values[row]));
  const lines = rows.map((row) => columns.map((column) => cell(column, row)).join(","));
  return [columns.map(({ name }) => csvText(name)).join(","), ...lines, ""].join("\n");
}
