// The lasso: which points it holds, what the panel says of them, and saving them.

// The outline is painted and then read back, so a point costs the same however long the outline is.
function pointsWithin(corners) {
  const stencil = element("canvas", { width: Math.ceil(view.width), height: Math.ceil(view.height) });
  const brush = stencil.getContext("2d", { willReadFrequently: true });
  for (const [x, y] of corners) brush.lineTo(x, y);
  brush.fill("evenodd");
  const { data, width, height } = brush.getImageData(0, 0, stencil.width, stencil.height);
  return new Uint8Array(count).map((_, point) => {
    const [x, y] = [Math.floor(screenX(point)), Math.floor(screenY(point))];
    return x >= 0 && y >= 0 && x < width && y < height && data[4 * (y * width + x) + 3] > 127;
  });
}

function select(selected) {
  const [outside, inside] = [[], []];
  selected?.forEach((within, point) => (within ? inside : outside).push(point));
  filter.selected = inside.length ? selected : null;
  byId("selection").hidden = !inside.length;
  applyFilter();
  if (!inside.length) return;
  choose(null);
  const sections = outside.length ? contrast(inside, outside) : [];
  const paragraphs = ([heading, lines]) => [element("h3", {}, heading), ...lines.map((line) => element("p", {}, line))];
  byId("selection-count").textContent = `${inside.length.toLocaleString("en")} selected`;
  byId("apart").replaceChildren(...(sections.length ? sections.flatMap(paragraphs) : ["No column sets them apart."]));
}

// Text that a spreadsheet would run as a formula gets a leading apostrophe, as in embedding.csv.
function csvCell(text) {
  const runs = /^[-=+@\t\r]./s.test(text) && !/^[-+]?\d*\.?\d+([eE][-+]?\d+)?$/.test(text);
  const inert = runs ? `'${text}` : text;
  return /[",\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

function selectionAsCsv() {
  const digits = (number) => (Number.isNaN(number) ? "" : String(Number(number.toPrecision(7))));
  const columns = [
    ["id", nameOf],
    ...content.axes.map((name, axis) => [name, (point) => digits(content.centre[axis] + content.unit * space[axis][point])]),
    ...times.map((column, axis) => [`t${axis + 1}`, (point) => digits(column[point])]),
    ...Object.entries(content.saved).map(([name, { levels, codes }]) => {
      const places = unpack(codes, levels.length < 256 ? Uint8Array : Uint32Array);
      return [name, (point) => levels[places[point]]];
    }),
    ...content.measured.map((name) => {
      const colouring = colourings.find(({ title }) => title === name);
      return [name, (point) => (colouring.values ? digits(colouring.values[point]) : valueOf(colouring, point))];
    }),
    ...carried.map(({ title, cells }) => [title, (point) => cells[point]]),
  ];
  const lines = [columns.map(([name]) => csvCell(name))];
  filter.selected.forEach((within, point) => within && lines.push(columns.map(([, cell]) => csvCell(cell(point)))));
  return `${lines.map((cells) => cells.join(",")).join("\n")}\n`;
}

function saveSelection() {
  const href = URL.createObjectURL(new Blob([selectionAsCsv()], { type: "text/csv" }));
  element("a", { href, download: "selection.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
