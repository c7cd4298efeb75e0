// Drawing the map. Many points are written straight into pixels, which needs no graphics card.

const canvas = byId("map");
const pen = canvas.getContext("2d");
const ROUND_UP_TO = 4000;
const NAMES_TRIED = 600;
const NAMED_UP_TO = 400;

const view = { xs: space[0], ys: space[1], x: 0, y: 0, scale: 1, home: 1, width: 0, height: 0 };
// `lit` marks the points that a search or the legend picks out; the others fade.
const marks = { ...paletteOf(colourings[0]), lit: null, chosen: null, trues: [], similars: [], lasso: null };

const screenX = (point) => view.width / 2 + (view.xs[point] - view.x) * view.scale;
const screenY = (point) => view.height / 2 - (view.ys[point] - view.y) * view.scale;
const radiusOf = (point, radius) => (emphasis ? radius * (0.7 + (1.5 * emphasis[point]) / 255) : radius);

function fit([left, right], [bottom, top]) {
  view.scale = Math.min(view.width / (right - left), view.height / (top - bottom));
  [view.x, view.y] = [(left + right) / 2, (bottom + top) / 2];
  redraw();
}

function zoom(factor, x = view.width / 2, y = view.height / 2) {
  const scale = Math.min(Math.max(view.scale * factor, view.home * 1e-7), view.home * 1e5);
  view.x += (x - view.width / 2) * (1 / view.scale - 1 / scale);
  view.y -= (y - view.height / 2) * (1 / view.scale - 1 / scale);
  view.scale = scale;
  redraw();
}

function pan(across, down) {
  view.x -= across / view.scale;
  view.y += down / view.scale;
  redraw();
}

function pointAt(x, y) {
  let [nearest, least] = [null, 12 ** 2];
  for (let point = 0; point < count; point++) {
    const distance = (screenX(point) - x) ** 2 + (screenY(point) - y) ** 2;
    if (distance < least) [nearest, least] = [point, distance];
  }
  return nearest;
}

let drawPending = false;
function redraw() {
  if (!drawPending) requestAnimationFrame(draw);
  drawPending = true;
}

const inFrame = new Int32Array(count);
function visiblePoints() {
  let size = 0;
  for (const point of prominence) {
    const x = screenX(point), y = screenY(point);
    if (x >= 0 && y >= 0 && x < view.width && y < view.height) inFrame[size++] = point;
  }
  return inFrame.subarray(0, size);
}

function draw() {
  drawPending = false;
  if (!canvas.width || !canvas.height) return;
  const ratio = canvas.width / view.width;
  const visible = visiblePoints();
  const radius = Math.min(4.5, Math.max(0.8, 32 / visible.length ** 0.33));
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, view.width, view.height);
  strokeLines(content.links, "#aab0b877", 0.7);
  if (visible.length > ROUND_UP_TO) drawPixels(visible, radius, ratio);
  else drawDiscs(visible, radius);
  const focus = marks.chosen === null ? [] : [...new Set([marks.chosen, ...marks.trues, ...marks.similars])];
  if (focus.length) drawChoice(focus);
  const others = marks.lit ? visible.filter((point) => marks.lit[point]) : visible;
  // Among many points an id would hide more than it tells, unless the large ones are what the map is about.
  const worthNaming = content.named ? emphasis || others.length <= NAMED_UP_TO : others.length <= 60;
  const boxes = focus.length || !byId("naming").checked ? [] : drawGroupNames();
  drawNames(focus, worthNaming ? others.subarray(0, NAMES_TRIED) : [], radius, boxes);
  if (marks.lasso) drawLasso(marks.lasso);
}

function drawLasso(corners) {
  pen.beginPath();
  for (const [x, y] of corners) pen.lineTo(x, y);
  pen.closePath();
  Object.assign(pen, { strokeStyle: "#24292f", lineWidth: 1.5, fillStyle: "#24292f14" }).fill("evenodd");
  pen.stroke();
}

const overlaps = (one) => (other) =>
  Math.abs(one.x - other.x) < one.half + other.half && Math.abs(one.y - other.y) < (one.size + other.size) / 2 + 1;

// The largest groups first, and then the topics, which no gap sets apart. Returns the room that they took.
function drawGroupNames() {
  const boxes = [];
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineJoin: "round", lineWidth: 4 });
  Object.assign(pen, { strokeStyle: "#ffffffe6", fillStyle: "#24292f" });
  for (const [turn, [name, point]] of [...content.groups, ...content.landmarks].entries()) {
    pen.font = `${turn < content.groups.length ? "600" : "italic"} 13px system-ui, sans-serif`;
    const text = cut(name, 30);
    const box = { x: screenX(point), y: screenY(point), half: pen.measureText(text).width / 2 + 10, size: 22 };
    const outside = box.x < 0 || box.y < 0 || box.x > view.width || box.y > view.height;
    if (outside || (marks.lit && !marks.lit[point]) || boxes.some(overlaps(box))) continue;
    pen.strokeText(text, box.x, box.y);
    pen.fillText(text, box.x, box.y);
    boxes.push(box);
  }
  return boxes;
}

// Back to front: the faded points and then the lit ones, each with the most prominent last.
function eachInLayers(visible, paint) {
  for (const lit of marks.lit ? [0, 1] : [1]) {
    for (let at = visible.length - 1; at >= 0; at--) {
      if (!marks.lit || marks.lit[visible[at]] === lit) paint(visible[at], lit);
    }
  }
}

function drawPixels(visible, radius, ratio) {
  const { width, height } = canvas;
  const image = pen.createImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  const words = marks.palette.map(([red, green, blue]) => 0xff000000 | (blue << 16) | (green << 8) | red);
  eachInLayers(visible, (point, lit) => {
    const word = lit ? words[marks.shades[point]] : 0xffeae6e3;
    const reach = ratio * (radiusOf(point, radius) + (lit && marks.lit ? 0.5 : 0));
    const x = ratio * screenX(point), y = ratio * screenY(point);
    for (let row = Math.max(0, Math.round(y - reach)); row < Math.min(height, y + reach - 0.5); row++) {
      const half = Math.max(0.5, Math.sqrt(Math.max(0, reach * reach - (row + 0.5 - y) ** 2)));
      const end = row * width + Math.min(width, Math.round(x + half));
      for (let at = row * width + Math.max(0, Math.round(x - half)); at < end; at++) pixels[at] = word;
    }
  });
  pen.putImageData(image, 0, 0);
}

function drawDiscs(visible, radius) {
  const styles = marks.palette.map((channels) => `rgba(${channels},0.88)`);
  eachInLayers(visible, (point, lit) => {
    pen.fillStyle = lit ? styles[marks.shades[point]] : "#e3e6ea";
    disc(point, radiusOf(point, radius));
    pen.fill();
  });
}

function disc(point, radius) {
  pen.beginPath();
  pen.arc(screenX(point), screenY(point), radius, 0, 2 * Math.PI);
}

function strokeLines(pairs, colour, width) {
  pen.beginPath();
  for (const [from, to] of pairs) {
    pen.moveTo(screenX(from), screenY(from));
    pen.lineTo(screenX(to), screenY(to));
  }
  Object.assign(pen, { strokeStyle: colour, lineWidth: width }).stroke();
}

function drawChoice(focus) {
  const style = getComputedStyle(canvas);
  pen.fillStyle = "#ffffff8c";
  pen.fillRect(0, 0, view.width, view.height);
  strokeLines(marks.trues.map((point) => [marks.chosen, point]), style.getPropertyValue("--true"), 1);
  pen.lineWidth = 2;
  for (const point of marks.trues) {
    disc(point, 6);
    pen.stroke();
  }
  pen.strokeStyle = style.getPropertyValue("--similar");
  for (const point of marks.similars) pen.strokeRect(screenX(point) - 8, screenY(point) - 8, 16, 16);
  for (const point of focus) {
    pen.fillStyle = `rgb(${marks.palette[marks.shades[point]]})`;
    disc(point, 3.5);
    pen.fill();
  }
  disc(marks.chosen, 7);
  Object.assign(pen, { strokeStyle: "#24292f", lineWidth: 3 }).stroke();
}

// First come, first served, so zooming in makes room for more.
function drawNames(focus, others, radius, boxes) {
  const limit = boxes.length + focus.length + (view.width * view.height) / 5000;
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineJoin: "round" });
  Object.assign(pen, { strokeStyle: "#ffffffdd", lineWidth: 3 });
  for (const point of new Set([...focus, ...others])) {
    const focused = focus.includes(point);
    const size = focused ? 13 : 11 + (emphasis ? Math.round(6 * (emphasis[point] / 255) ** 2) : 0);
    const text = cut(nameOf(point), 32);
    pen.font = `${focused ? 600 : 400} ${size}px system-ui, sans-serif`;
    const half = pen.measureText(text).width / 2 + 3;
    const gap = size / 2 + (focused ? 10 : radiusOf(point, radius) + 1);
    const x = screenX(point);
    const y = [screenY(point) - gap, screenY(point) + gap].find((height) => !boxes.some(overlaps({ x, y: height, half, size })));
    if (y === undefined) continue;
    pen.fillStyle = focused || !focus.length ? "#24292f" : "#9aa1a9";
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
    if (boxes.push({ x, y, half, size }) >= limit) break;
  }
}
