// What the live pages draw with. Text goes in as text, never as markup.
const BLUE = "#0072b2", ORANGE = "#d55e00", GREEN = "#009e73", GREY = "#55606e", MONTH = 30.4375;
const byId = (id) => document.getElementById(id);

function add(parent, tag, attributes = {}, text) {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const node = inSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function roundTicks(low, high, count) {
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= rough), ticks = [];
  for (let k = Math.ceil(low / step); k * step <= high; k++) ticks.push(+(k * step).toPrecision(10));
  return ticks;
}

const DAY = 864e5, MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

// The date that falls this many days after `start`, as in 2 Mar 2026.
function dateName(start, days) {
  const date = new Date(Date.parse(start) + Math.floor(days + 1e-9) * DAY);
  return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]} ${date.getUTCFullYear()}`;
}

// For `frame`: dates along an axis that counts from `start`, in units of so many days.
function dateAxis(start, unit) {
  const first = new Date(start), year = first.getUTCFullYear();
  function xTicks(left, right, count) {
    const months = (right - left) * unit / MONTH;
    if (months < 3) return roundTicks(left, right, count).map((at) => [at, dateName(start, at * unit)]);
    const step = [1, 2, 3, 6, 12, 24, 60, 120, 600, 2400].find((each) => months / each <= count) ?? 12000, ticks = [];
    for (let month = 0, at = left; at <= right; month += step) {
      at = (Date.UTC(year, month) - first) / DAY / unit;
      if (left <= at && at <= right) ticks.push([at, dateName(start, at * unit + 0.5).replace("1 ", "")]);
    }
    return ticks;
  }
  return { xTitle: "", xTicks };
}

const numberTicks = (left, right, count) => roundTicks(left, right, count).map((at) => [at, at.toLocaleString("en")]);

// An empty chart that fills its box, with functions that place values on it.
function frame(box, height, [left, right], [low, high], { xTitle, xTicks = numberTicks, yTicks, yText = (v) => v.toLocaleString("en") }) {
  box.replaceChildren();
  const width = box.clientWidth, top = 8, bottom = height - 38, start = 48, end = width - 14;
  const svg = add(box, "svg", { width, height, "font-size": 13, fill: GREY, role: "img" });
  const x = (v) => start + (v - left) / (right - left) * (end - start);
  const y = (v) => bottom - (Math.min(Math.max(v, low), high) - low) / (high - low) * (bottom - top);
  const back = add(svg, "g");
  for (const tick of yTicks || roundTicks(low, high, height / 45)) {
    add(svg, "line", { x1: start, x2: end, y1: y(tick), y2: y(tick), stroke: "#00000014" });
    add(svg, "text", { x: start - 6, y: y(tick) + 4, "text-anchor": "end" }, yText(tick));
  }
  for (const [tick, text] of xTicks(left, right, width / (xTitle ? 70 : 100)))
    add(svg, "text", { x: x(tick), y: bottom + 16, "text-anchor": "middle" }, text);
  add(svg, "line", { x1: start, x2: end, y1: bottom, y2: bottom, stroke: GREY });
  add(svg, "text", { x: (start + end) / 2, y: height - 4, "text-anchor": "middle" }, xTitle);
  return { svg, back, x, y, top, bottom, start, end };
}

const through = (points) => "M" + points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join("L");
