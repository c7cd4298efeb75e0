// What sets some points apart from the others: their words, their classes and their numbers.
// Effect sizes only. The points were picked from the same data, so a p-value would always look significant.

const TEXTS_READ = 4000;
const stopWords = new Set(content.stopWords);
const percent = (share) => `${Math.round(100 * share)}%`;

// With p and q the shares of the texts inside and outside that hold a word, it scores p log(p / q).
function tellingWords(inside, outside) {
  const [ours, theirs] = [inside, outside].map((points) => {
    const [counts, step] = [new Map(), Math.max(1, points.length / TEXTS_READ)];
    let read = 0;
    for (let at = 0; at < points.length; at += step, read++) {
      const text = prose.map(({ cells }) => cells[points[Math.floor(at)]].slice(0, 1000)).join(" ");
      for (const word of new Set(text.toLowerCase().match(/\p{L}[\p{L}\p{N}]+/gu))) counts.set(word, (counts.get(word) ?? 0) + 1);
    }
    return { counts, read };
  });
  const scored = [...ours.counts].flatMap(([word, times]) => {
    const [p, q] = [times / ours.read, ((theirs.counts.get(word) ?? 0) + 1) / (theirs.read + 2)];
    return times > 1 && p > 1.5 * q && !stopWords.has(word) ? [{ word, score: p * Math.log(p / q) }] : [];
  });
  return scored.sort((a, b) => b.score - a.score).slice(0, 10).map(({ word }) => word);
}

function sharesOf(codes, points) {
  const shares = new Float64Array(256);
  for (let at = 0; at < points.length; at++) shares[codes[points[at]]]++;
  return shares.map((times) => times / (points.length || 1));
}

function commonClasses(colouring, inside, outside) {
  const counted = (points) => {
    const counts = new Map();
    for (const point of points) counts.set(valueOf(colouring, point), (counts.get(valueOf(colouring, point)) ?? 0) + 1);
    return counts;
  };
  const [ours, theirs] = [counted(inside), counted(outside)];
  const common = [...ours].sort((a, b) => b[1] - a[1]).slice(0, 3);
  return common
    .filter(([, times], place) => !place || times >= 0.05 * inside.length)
    .map(([name, times]) => `${name}: ${percent(times / inside.length)}, against ${percent((theirs.get(name) ?? 0) / (outside.length || 1))} elsewhere`);
}

// The AUC is the chance that a point inside has the higher value than one outside, with ties counted half.
function markedColumns(inside, outside) {
  const scales = colourings.filter(({ values }) => values).map((each) => ({ title: each.title, unpacked: (each.shades ??= paletteOf(each).shades) }));
  const scored = [...features, ...scales].map((column) => {
    const [ours, theirs] = [inside, outside].map((points) => sharesOf(shadesOf(column), points));
    let [below, wins] = [0, 0];
    for (let shade = 0; shade < 255; shade++) {
      wins += ours[shade] * (below + theirs[shade] / 2);
      below += theirs[shade];
    }
    return { title: column.title, auc: wins / ((1 - ours[255]) * below) };
  });
  const strength = ({ auc }) => Math.abs(auc - 0.5);
  const marked = scored.filter((column) => strength(column) >= 0.1).sort((a, b) => strength(b) - strength(a));
  return marked.slice(0, 8).map(({ title, auc }) => `${title}: ${auc > 0.5 ? "higher" : "lower"} (AUC ${auc.toFixed(2)})`);
}

// Pairs of a heading and its lines.
function contrast(inside, outside) {
  const classes = colourings.filter(({ title, codes }) => title && codes);
  return [
    ["words", prose.length ? [tellingWords(inside, outside).join(", ")].filter(Boolean) : []],
    ...classes.map((colouring) => [colouring.title, commonClasses(colouring, inside, outside)]),
    ["columns", markedColumns(inside, outside)],
  ].filter(([, lines]) => lines.length);
}
