// The result, unpacked. Its text reaches the page only through textContent and fillText, so markup stays text.

const byId = (id) => document.getElementById(id);
const content = JSON.parse(byId("content").textContent);
const count = content.count;

function unpack(text, Type) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return new Type(bytes.buffer);
}

const space = content.space.map((column) => unpack(column, Float32Array));
const times = content.times.map((column) => unpack(column, Float32Array));
const emphasis = content.emphasis && unpack(content.emphasis, Uint8Array);
const prominence = unpack(content.prominence, Int32Array);
const placed = unpack(content.placed, Uint8Array);
const neighbours = unpack(content.neighbours.of, Int32Array);
const colourings = content.colourings.map((colouring) => ({
  ...colouring,
  codes: colouring.codes && unpack(colouring.codes, Uint8Array),
  values: colouring.values && unpack(colouring.values, Float32Array),
}));
const labels = colourings.find((colouring) => colouring.title === "label" && colouring.codes);

const nameOf = (point) => (content.ids ? content.ids[point] : String(point));
const brief = (number) => (Number.isNaN(number) ? "none" : String(Number(number.toPrecision(4))));

function valueOf(colouring, point) {
  if (colouring.values) return brief(colouring.values[point]);
  return colouring.exact ? colouring.exact[point] : colouring.names[colouring.codes[point]];
}

// A carried column that is also a colouring is listed once, with its exact cell.
const carried = content.carried;
const prose = carried.filter((column) => !colourings.some(({ title }) => title === column.title));
const cut = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

function valuesOf(point, most = 300) {
  const own = colourings.filter(({ title }) => title && !carried.some((column) => column.title === title));
  return [
    ...prose.map(({ title, cells }) => `${title}: ${cut(cells[point], most)}`),
    ...own.map((each) => `${each.title}: ${valueOf(each, point)}`),
    ...carried.filter((column) => !prose.includes(column)).map(({ title, cells }) => `${title}: ${cut(cells[point], most)}`),
  ];
}

// Features are many, so each is unpacked when it is first needed. Its shades run from 0 to 254, and 255 is a gap.
const features = content.features;
const shadesOf = (feature) => (feature.unpacked ??= unpack(feature.shades, Uint8Array));

function featureColouring(feature) {
  const { title, colours, low, high } = feature;
  const values = Float64Array.from(shadesOf(feature), (shade) => (shade > 254 ? NaN : low + (shade / 254) * (high - low)));
  return { title, colours, low, high, values };
}

function trueNeighboursOf(point) {
  const size = content.neighbours.count;
  return Array.from(neighbours.subarray(point * size, (point + 1) * size)).filter((other) => other >= 0);
}

// A palette of [red, green, blue], and each point's position in it.
function paletteOf({ colours, codes, values, low, high }) {
  const channels = (colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  const stops = colours.map(channels);
  if (codes) return { palette: stops, shades: codes };
  const palette = Array.from({ length: 255 }, (_, shade) => {
    const position = (shade / 254) * (stops.length - 1);
    const below = Math.min(Math.floor(position), stops.length - 2);
    return stops[below].map((start, c) => Math.round(start + (position - below) * (stops[below + 1][c] - start)));
  });
  const shadeOf = (value) => Math.round(254 * Math.min(1, Math.max(0, (value - low) / (high - low))));
  const shades = new Uint8Array(count).map((_, point) => (Number.isNaN(values[point]) ? 255 : shadeOf(values[point])));
  return { palette: [...palette, channels(content.absent)], shades };
}

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
