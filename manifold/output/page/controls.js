// Filling in the page, and joining mouse, touch and keys to it.

document.title = byId("title").textContent = content.title;
byId("caption").textContent = content.caption;
byId("true-meaning").textContent = content.neighbours.meaning;
byId("similar-meaning").textContent = kernel ? "most similar by the kernel" : "nearest";
byId("align-option").hidden = !kernel || !times.length;
byId("axes").hidden = content.axes.length < 3;
byId("colour").append(...colourings.map(({ title }, index) => new Option(title || "none", index)));
["across", "up"].forEach((id, axis) => {
  byId(id).append(...space.map((_, index) => new Option(content.axes[index], index, false, index === axis)));
  byId(id).onchange = resetView;
});

byId("naming-option").hidden = !content.groups.length && !content.landmarks.length;
byId("naming").onchange = redraw;
byId("feature-option").hidden = !features.length;
byId("feature").placeholder = `type one of ${features.length}`;
byId("features").append(...features.map(({ title }) => new Option("", title)));

function recolour() {
  const feature = features.find(({ title }) => title === byId("feature").value);
  colourBy(feature ? featureColouring(feature) : colourings[byId("colour").value]);
}
byId("feature").oninput = recolour;
byId("colour").onchange = () => {
  byId("feature").value = "";
  recolour();
};
const lassoIsOn = () => byId("lasso").getAttribute("aria-pressed") === "true";
byId("lasso").onclick = () => byId("lasso").setAttribute("aria-pressed", !lassoIsOn());
byId("save").onclick = saveSelection;
byId("unselect").onclick = () => select(null);
byId("search").oninput = (event) => search(event.target.value);
byId("search").onkeydown = (event) => {
  if (event.key === "Enter") byId("matches").querySelector("button")?.click();
};
byId("align").onchange = () => visit(marks.chosen);
byId("zoom-in").onclick = () => zoom(1.6);
byId("zoom-out").onclick = () => zoom(1 / 1.6);
byId("reset").onclick = () => {
  select(null);
  choose(null);
  resetView();
};

function hover(x, y) {
  const [point, tip] = [pointAt(x, y), byId("tip")];
  tip.hidden = point === null;
  if (tip.hidden) return;
  tip.textContent = [nameOf(point), ...valuesOf(point)].join("\n");
  tip.style.left = "0";
  tip.style.left = `${x + 14 + tip.offsetWidth < view.width ? x + 14 : x - 14 - tip.offsetWidth}px`;
  tip.style.top = `${Math.min(y + 10, view.height - tip.offsetHeight)}px`;
}

// A press that hardly moves is a click. Two fingers pinch.
const pressed = new Map();
let travelled = 0;
canvas.onpointerdown = (event) => {
  if (event.button) return;
  canvas.setPointerCapture(event.pointerId);
  travelled = pressed.size ? Infinity : 0;
  pressed.set(event.pointerId, [event.offsetX, event.offsetY]);
  marks.lasso = pressed.size === 1 && (event.shiftKey || lassoIsOn()) ? [[event.offsetX, event.offsetY]] : null;
};
canvas.onpointermove = ({ pointerId, offsetX: x, offsetY: y }) => {
  if (!pressed.has(pointerId)) return hover(x, y);
  const [lastX, lastY] = pressed.get(pointerId);
  const other = [...pressed].find(([id]) => id !== pointerId)?.[1];
  const span = (fromX, fromY) => Math.hypot(fromX - other[0], fromY - other[1]) || 1;
  pressed.set(pointerId, [x, y]);
  travelled += Math.hypot(x - lastX, y - lastY);
  byId("tip").hidden = true;
  if (marks.lasso) {
    marks.lasso.push([x, y]);
    redraw();
  } else if (other) zoom(span(x, y) / span(lastX, lastY), ...other);
  else pan(x - lastX, y - lastY);
};
canvas.onpointerup = (event) => {
  const corners = marks.lasso;
  marks.lasso = null;
  if (!pressed.delete(event.pointerId)) return;
  if (travelled < 5) choose(pointAt(event.offsetX, event.offsetY));
  else if (corners) select(pointsWithin(corners));
};
canvas.onpointercancel = (event) => {
  marks.lasso = null;
  pressed.delete(event.pointerId);
};
canvas.onpointerleave = () => (byId("tip").hidden = true);
canvas.onwheel = (event) => {
  event.preventDefault();
  zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : 0.002)), event.offsetX, event.offsetY);
};

const KEYS = {
  ArrowLeft: () => pan(60, 0),
  ArrowRight: () => pan(-60, 0),
  ArrowUp: () => pan(0, 60),
  ArrowDown: () => pan(0, -60),
  "+": () => zoom(1.6),
  "-": () => zoom(1 / 1.6),
  Escape: () => (select(null), choose(null)),
};
canvas.onkeydown = (event) => {
  if (!(event.key in KEYS) || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  KEYS[event.key]();
};

function resize() {
  const first = !view.width || !view.height;
  [view.width, view.height] = [canvas.clientWidth, canvas.clientHeight];
  canvas.width = Math.round(view.width * devicePixelRatio);
  canvas.height = Math.round(view.height * devicePixelRatio);
  if (first) resetView();
  draw();
}

colourBy(colourings[0]);
resize();
new ResizeObserver(resize).observe(canvas);
