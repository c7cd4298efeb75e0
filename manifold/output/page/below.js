// What stands below the map: numbers, figures, the optimiser's history, and the spec.

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function chart({ title, lines, across = "step", span }) {
  const box = { x: 62, y: 22, width: 308, height: 170 };
  const rangeOf = (axis) =>
    lines.flat().reduce(([low, high], at) => [Math.min(low, at[axis]), Math.max(high, at[axis])], [Infinity, -Infinity]);
  const [[first, last], [low, high]] = [rangeOf(0), span ?? rangeOf(1)];
  const [right, bottom] = [box.x + box.width, box.y + box.height];
  const position = ([step, value]) => [
    box.x + (box.width * (step - first)) / (last - first || 1),
    bottom - (box.height * (value - low)) / (high - low || 1),
  ];
  const text = (words, x, y, anchor) => shape("text", { x, y, "text-anchor": anchor }, words);
  return shape(
    "svg",
    { viewBox: "0 0 380 212", role: "img", "aria-label": `${title} by ${across}` },
    shape("rect", box),
    ...lines.map((line) => shape("polyline", { points: line.map(position).join(" ") })),
    text(title, box.x, 14, "start"),
    text(brief(high), box.x - 5, box.y + 8, "end"),
    text(brief(low), box.x - 5, bottom, "end"),
    text(first, box.x, bottom + 14, "start"),
    text(across, (box.x + right) / 2, bottom + 14, "middle"),
    text(last, right, bottom + 14, "end"),
  );
}

// For each k, the share of the k true neighbours that are among the k most similar, over a sample of points.
function keptCurve() {
  const size = content.neighbours.count;
  const samples = Math.min(count, Math.max(50, Math.floor(4e6 / count)));
  const [kept, wanted] = [new Array(size).fill(0), new Array(size).fill(0)];
  for (let index = 0; index < samples; index++) {
    // Steps of the golden ratio spread evenly, and fall in with no period that the rows may have.
    const point = samples < count ? Math.floor(((index * 0.618033988749895) % 1) * count) : index;
    const [trues, similars] = [trueNeighboursOf(point), mostSimilarTo(point, size)];
    for (let k = 1; k <= size; k++) {
      kept[k - 1] += trues.slice(0, k).filter((other) => similars.slice(0, k).includes(other)).length;
      wanted[k - 1] += Math.min(k, trues.length);
    }
  }
  const sample = samples < count ? `, from ${samples} points` : "";
  const line = kept.map((sum, index) => [index + 1, sum / (wanted[index] || 1)]);
  return { title: `share of k neighbours kept${sample}`, lines: [line], across: "k", span: [0, 1] };
}

byId("facts").append(...content.facts.flatMap(([name, text]) => [element("dt", {}, name), element("dd", {}, text)]));
for (const [name, picture] of Object.entries(content.figures)) {
  byId("figures").append(element("img", { alt: name, src: `data:image/png;base64,${picture}` }));
}
byId("curves").append(...content.curves.map(chart));
byId("spec").textContent = content.spec;

// It compares millions of pairs, so it waits until it is scrolled to.
new IntersectionObserver(([{ isIntersecting }], observer) => {
  if (!isIntersecting) return;
  observer.disconnect();
  byId("curves").prepend(chart(keptCurve()));
}).observe(byId("curves"));
for (const [name, [headings, ...rows]] of Object.entries(content.tables)) {
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  const table = element("table", {}, line("th", headings), ...rows.map((cells) => line("td", cells)));
  byId("tables").append(element("details", {}, element("summary", {}, `${name}.csv`), table));
}
