// The side panel: legend, search, and the chosen point's two lists of neighbours.

const MATCHES_LISTED = 50;
const filter = { matches: null, selected: null, colouring: colourings[0], code: null };

function applyFilter() {
  const { matches, selected, colouring, code } = filter;
  const passes = (_, point) =>
    (!matches || matches[point]) && (!selected || selected[point]) && (code === null || colouring.codes[point] === code);
  marks.lit = matches || selected || code !== null ? new Uint8Array(count).map(passes) : null;
  redraw();
}

function colourBy(colouring) {
  Object.assign(filter, { colouring, code: null });
  Object.assign(marks, paletteOf(colouring));
  byId("legend").replaceChildren(...(colouring.codes ? classButtons(colouring) : ramp(colouring)));
  applyFilter();
}

function classButtons({ names, colours }) {
  const buttons = names.map((name, code) => {
    const key = element("i", { className: "key", style: `background: ${colours[code]}` });
    const onclick = () => {
      filter.code = filter.code === code ? null : code;
      buttons.forEach((button, other) => button.setAttribute("aria-pressed", other === filter.code));
      applyFilter();
    };
    return element("button", { onclick, title: "Show this class alone" }, key, name);
  });
  return buttons;
}

function ramp({ colours, low, high }) {
  const ends = [low, high].map((end) => element("span", {}, brief(end)));
  return [
    element("div", { className: "ramp", style: `background: linear-gradient(to right, ${colours})` }),
    element("div", { className: "ends quiet" }, ...ends),
  ];
}

function listOf(points, shared = []) {
  return points.map((point) => {
    const text = nameOf(point) + (labels && !content.named ? ` (${valueOf(labels, point)})` : "");
    const title = [text, ...prose.map(({ cells }) => cut(cells[point], 300))].join("\n");
    const button = element("button", { title, onclick: () => visit(point) }, text);
    return element("li", { className: shared.includes(point) ? "shared" : "" }, button);
  });
}

// Ids that equal the query come first, then ids that contain it, then rows whose label or other text does.
function search(text) {
  const query = text.trim().toLowerCase();
  const ranks = [[], [], [], []];
  const texts = carried.map((column) => (column.lower ??= column.cells.map((cell) => cell.toLowerCase())));
  for (let point = 0; query && point < count; point++) {
    const name = nameOf(point).toLowerCase();
    if (name === query) ranks[0].push(point);
    else if (content.named && name.includes(query)) ranks[1].push(point);
    else if (labels && labelMatches(valueOf(labels, point).toLowerCase(), query)) ranks[2].push(point);
    else if (texts.some((cells) => labelMatches(cells[point], query))) ranks[3].push(point);
  }
  const found = ranks.flat();
  filter.matches = query ? new Uint8Array(count) : null;
  for (const point of found) filter.matches[point] = 1;
  byId("found").hidden = !query;
  byId("found-count").textContent = `${found.length.toLocaleString("en")} found`;
  byId("matches").replaceChildren(...listOf(found.slice(0, MATCHES_LISTED)));
  applyFilter();
}

const labelMatches = (label, query) => label === query || (query.length > 2 && label.includes(query));

function choose(point) {
  const none = point === null;
  marks.chosen = point;
  marks.trues = none ? [] : trueNeighboursOf(point);
  marks.similars = none ? [] : mostSimilarTo(point, content.neighbours.count);
  byId("chosen").hidden = none;
  byId("hint").hidden = !none;
  arrange();
  if (none) return;
  const shared = marks.trues.filter((other) => marks.similars.includes(other));
  byId("chosen-name").textContent = nameOf(point);
  byId("chosen-values").textContent = valuesOf(point, 2000).join("\n");
  byId("true").replaceChildren(...listOf(marks.trues, shared));
  byId("similar").replaceChildren(...listOf(marks.similars, shared));
  byId("agreement").textContent = marks.trues.length
    ? `The map keeps ${shared.length} of its ${marks.trues.length} neighbours.`
    : `Its neighbours in the input are ${placed[point] ? "not known: a search would have taken long" : "none"}.`;
}

// Choose a point, and frame it with its neighbours.
function visit(point) {
  filter.matches = null;
  applyFilter();
  choose(point);
  const group = [point, ...marks.trues, ...marks.similars];
  const around = (column) => {
    const values = group.map((member) => column[member]);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const margin = Math.max(0.15 * (high - low), 0.005);
    return [low - margin, high + margin];
  };
  fit(around(view.xs), around(view.ys));
}

function arrange() {
  const columns = ["across", "up"].map((id) => space[byId(id).value]);
  const aligned = marks.chosen !== null && byId("align").checked;
  [view.xs, view.ys] = aligned ? alignedAround(marks.chosen, ...columns) : columns;
  redraw();
}

function resetView() {
  arrange();
  fit(...["across", "up"].map((id) => content.frames[byId(id).value]));
  view.home = view.scale;
}
