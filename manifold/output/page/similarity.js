// Similarity under the kernel: k(squared distance in space) × exp(squared distance in time).

const kernel = content.kernel && { ...content.kernel, values: unpack(content.kernel.values, Float64Array) };

// Without a kernel, nearer simply counts as more similar.
function logKernel(s) {
  if (!kernel) return -s;
  const { first, step, values } = kernel;
  const position = Math.min(Math.max((Math.log(s) - first) / step, 0), values.length - 1.001);
  const below = Math.floor(position);
  return values[below] + (position - below) * (values[below + 1] - values[below]);
}

// The squared distance at which the kernel falls to this value.
function inverseLogKernel(target) {
  const { first, step, values } = kernel;
  let [low, high] = [0, values.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (values[middle] > target) low = middle;
    else high = middle;
  }
  const share = Math.min(1, Math.max(0, (values[low] - target) / (values[low] - values[high]) || 0));
  return Math.exp(first + step * (low + share));
}

function squaredDistances(columns, point, unit = 1) {
  const sums = new Float64Array(count);
  for (const column of columns) {
    for (let other = 0; other < count; other++) sums[other] += (unit * (column[other] - column[point])) ** 2;
  }
  return sums;
}

function compareWith(point) {
  const inSpace = squaredDistances(space.slice(0, content.axes.length), point, content.unit);
  const inTime = squaredDistances(times, point);
  return { inSpace, logs: inSpace.map((s, other) => logKernel(s) + inTime[other]) };
}

// Like the true neighbours, these are training rows. Distance decides where the kernel has underflowed.
function mostSimilarTo(point, size) {
  const { inSpace, logs } = compareWith(point);
  const ahead = (one, other) => logs[other] - logs[one] || inSpace[one] - inSpace[other];
  const best = [];
  for (let other = 0; other < count; other++) {
    if (other === point || placed[other] || (best.length === size && ahead(other, best[size - 1]) >= 0)) continue;
    best.push(other);
    best.sort(ahead).splice(size);
  }
  return best;
}

// Each point keeps its direction from `point` and takes the distance at which space alone gives its similarity.
// Time can lift a similarity above anything that space gives, so all are first scaled down by one factor.
function alignedAround(point, xs, ys) {
  const { logs } = compareWith(point);
  const highest = logs.reduce((most, value, other) => (other === point ? most : Math.max(most, value)), -Infinity);
  const excess = Math.max(0, highest - logKernel(1));
  const [alignedXs, alignedYs] = [xs.slice(), ys.slice()];
  for (let other = 0; other < count; other++) {
    if (other === point) continue;
    const angle = Math.atan2(ys[other] - ys[point], xs[other] - xs[point]);
    const distance = Math.sqrt(inverseLogKernel(logs[other] - excess)) / content.unit;
    alignedXs[other] = xs[point] + distance * Math.cos(angle);
    alignedYs[other] = ys[point] + distance * Math.sin(angle);
  }
  return [alignedXs, alignedYs];
}
