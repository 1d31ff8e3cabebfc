// The table of results with its search and filters, and the view of one gene.

const SEARCHED = ["gene", "variant", "rsid", "consequence", "note"];
const FILTERED = ["trait", "mask", "max_maf", "test", "weights", "study"];
const byId = (id) => document.getElementById(id);

// Each filter adds a control, and gives a function that makes a test of rows from its state.
function choiceFilter({ name, values, show }) {
  const choices = [...new Set(values)].filter((value) => value !== null);
  const options = choices.map((value) => new Option(show(value)));
  const select = element("select", { name }, new Option("all"), ...options);
  if (choices.length > 1) byId("choices").append(element("label", {}, name, select));
  return () => {
    const chosen = choices[select.selectedIndex - 1];
    return (row) => chosen === undefined || values[row] === chosen;
  };
}

// Any of the names between commas may match. Each distinct text is searched once.
function searchFilter(columns) {
  const texts = columns.map(({ levels }) => levels.map((level) => level.toLowerCase()));
  return () => {
    const typed = byId("search").value.toLowerCase();
    const words = typed.split(",").map((word) => word.trim()).filter(Boolean);
    if (!words.length) return () => true;
    const found = texts.map((all) => all.map((text) => words.some((word) => text.includes(word))));
    return (row) => columns.some(({ values }, i) => found[i][values[row]]);
  };
}

function depthFilter(depths) {
  return () => {
    const typed = byId("max-p").value.trim();
    const [, digits, exponent = 0] = typed.match(/^(\d+\.?\d*|\.\d+)(?:e([-+]?\d+))?$/i) ?? [];
    byId("max-p").setAttribute("aria-invalid", Boolean(typed) && !digits);
    const least = -Math.log10(digits) - exponent;
    return (row) => !digits || (depths[row] !== null && depths[row] >= least);
  };
}

function start(data) {
  const columns = columnsOf(data.results);
  const named = (names) => columns.filter(({ name }) => names.includes(name));
  const [[units], [traits], [depths]] = [data.unit, "trait", "mlog10p"].map((x) => named([x]));
  const hits = new Set(data.hits);
  const isHit = (row) => hits.has(row);

  function open(trait, unit) {
    const rows = [];
    units.values.forEach((code, row) => {
      if (units.levels[code] === unit && traits.show(traits.values[row]) === trait) rows.push(row);
    });
    const own = columns
      .filter((column) => column !== traits && column !== units)
      .map((column) => ({ ...column, values: rows.map((row) => column.values[row]) }));
    const options = { file: "results.csv", sortBy: "p", isHit: (i) => isHit(rows[i]) };
    new Table(byId("own-results"), own, options);
    const index = data.details.findIndex((x) => x.trait === trait && x.unit === unit);
    const template = byId(`detail-${index < 0 ? "none" : index}`);
    byId("detail").replaceChildren(template.content.cloneNode(true));
    const host = byId("detail").querySelector(".members");
    if (host) new Table(host, columnsOf(data.details[index].rows), { file: "details.csv" });
    byId("opened").textContent = `${unit} and ${trait}`;
    byId("dialog").showModal();
    byId("dialog").scrollTop = 0;
  }

  const openRow = (row) => open(...[traits, units].map(({ show, values }) => show(values[row])));
  const link = { name: data.unit, open: openRow };
  const table = new Table(byId("table"), columns, { file: "results.csv", sortBy: "p", link, isHit });
  const filters = [
    searchFilter(named(SEARCHED)),
    ...named(FILTERED).map(choiceFilter),
    depthFilter(depths?.values ?? units?.values.map(() => null)),
    () => (byId("only-hits").checked ? isHit : () => true),
  ];
  const refilter = () => {
    const tests = filters.map((make) => make());
    table.filter((row) => tests.every((test) => test(row)));
  };
  byId("filters").oninput = refilter;
  refilter(); // for what was typed while the rows were unpacked
  for (const hit of document.querySelectorAll("#hits .link")) {
    hit.onclick = () => open(...data.listed[hit.value]);
  }
  byId("close").onclick = () => byId("dialog").close();
  byId("dialog").onclick = ({ target }) => target === byId("dialog") && target.close();
}

unpack(byId("data").textContent)
  .then(start)
  .catch((error) => {
    byId("table").textContent = `This browser could not read the table: ${error.message}`;
    throw error;
  });
