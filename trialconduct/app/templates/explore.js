const boxes = [...document.querySelectorAll("#controls .setting")];
const settings = () => Object.fromEntries(boxes.map((box) => [box.id, box.value]));
const atFirst = settings();
let pinned = null, latest = null, edition = 0, isAsking = false, typing = null;

async function ask(what) {
  try {
    const body = JSON.stringify({ settings: settings(), pinned });
    return await (await fetch(what, { method: "POST", headers: { "Content-Type": "application/json" }, body })).json();
  } catch {
    return { problems: [["", "the simulator did not answer", "see its terminal, and start it again if it has ended"]] };
  }
}

// One question is out at a time. An answer to settings that have changed since is dropped.
async function refine() {
  edition++;
  byId("status").textContent = "Simulating…";
  if (isAsking) return;
  isAsking = true;
  for (let isDone = false; !isDone;) {
    const asked = edition, answer = await ask("step");
    if (asked !== edition) continue;
    complain(answer.problems || []);
    if (!answer.problems) show((latest = answer));
    isDone = answer.problems || answer.replicates >= answer.wanted;
  }
  isAsking = false;
}

function complain(problems) {
  const list = byId("problems");
  list.replaceChildren();
  list.hidden = !problems.length;
  byId("answer").classList.toggle("stale", problems.length > 0);
  byId("pin").disabled = byId("download").disabled = problems.length > 0;
  for (const box of boxes) box.removeAttribute("aria-invalid");
  for (const [path, what, mend] of problems) {
    const box = boxes.find((each) => `${path}.`.startsWith(`${each.id}.`)), line = add(list, "p");
    box?.setAttribute("aria-invalid", "true");
    add(line, "b", {}, box ? `${box.labels[0].textContent}: ` : path && `${path}: `);
    line.append(`${what}. Fix: ${mend}`);
    byId("status").textContent = "Waiting for a fix";
  }
}

function fill(id, tag, texts) {
  byId(id).replaceChildren();
  return texts.map((text) => add(byId(id), tag, {}, text));
}

function show(answer) {
  const trials = `${answer.replicates.toLocaleString("en")} trials`, isPaired = answer.changes.length > 0;
  byId("status").textContent = answer.replicates < answer.wanted ? `${trials} so far…` : trials;
  fill("findings", "li", [...answer.changes, ...answer.findings])
    .forEach((item, k) => item.classList.toggle("change", k < answer.changes.length));
  fill("notes", "p", answer.notes.map((note) => `Note: ${note}`));
  byId("table").replaceChildren();
  const heading = add(add(byId("table"), "thead"), "tr"), body = add(byId("table"), "tbody");
  for (const text of ["", "Now", ...(isPaired ? ["Pinned", "Difference"] : [])]) add(heading, "th", {}, text);
  for (const line of answer.table) {
    const row = add(body, "tr");
    line.forEach((text, k) => add(row, k ? "td" : "th", {}, text));
  }
  byId("key").textContent = (isPaired ? "Solid blue is now, dashed orange is pinned. " : "") +
    (answer.enrollment ? "The enrollment curve is the median trial, and its shading holds four trials in five. " : "") +
    "Shading around a chance is two Monte Carlo errors each way, and ± is one.";
  const cells = fill("charts", "div", [answer.enrollment, ...answer.curves].filter(Boolean).map(() => ""));
  if (answer.enrollment) drawEnrollment(cells.shift(), answer.enrollment);
  answer.curves.forEach((curve, k) => drawCurve(cells[k], curve, answer.replicates));
}

// These charts are narrow, and at the usual spacing an axis could be left with a single date.
function timeAxis(start, xTitle) {
  if (!start) return { xTitle };
  const { xTicks } = dateAxis(start, MONTH);
  return { xTitle: "", xTicks: (left, right, count) => xTicks(left, right, (right - left < 3 ? 1 : 1.3) * count) };
}

// The first series is the design as it is now, and the second is the pinned one.
function drawSeries(plot, k, low, middle, high) {
  add(plot.back, "path", { d: through([...high, ...low.reverse()]), fill: k ? ORANGE : BLUE, opacity: 0.2 });
  add(plot.svg, "path", { class: "series", d: through(middle), fill: "none", stroke: k ? ORANGE : BLUE, "stroke-width": 2.5, "stroke-dasharray": k ? "7 4" : "none" });
}

function drawEnrollment(cell, { start, bands }) {
  add(cell, "h3", {}, "Patients randomized over time");
  const last = Math.max(...bands.map((band) => band.days.at(-1))), most = Math.max(1, ...bands.map((band) => band.high.at(-1)));
  const plot = frame(add(cell, "div", { id: "enrollment" }), 220, [0, last / MONTH], [0, 1.05 * most], timeAxis(start, "Months from the start"));
  bands.forEach(({ days, low, median, high }, k) =>
    drawSeries(plot, k, ...[low, median, high].map((counts) => counts.map((each, j) => [plot.x(days[j] / MONTH), plot.y(each)]))));
}

function drawCurve(cell, { title, xTitle, start, x, shares }, replicates) {
  add(cell, "h3", {}, title);
  const plot = frame(add(cell, "div"), 220, [0, x.at(-1)], [0, 1], { ...timeAxis(start, xTitle), yTicks: [0, 0.25, 0.5, 0.75, 1], yText: (v) => `${100 * v}%` });
  shares.forEach((own, k) => {
    const at = (errors) => own.map((p, j) => [plot.x(x[j]), plot.y(p + errors * Math.sqrt(p * (1 - p) / replicates))]);
    drawSeries(plot, k, at(-2), at(0), at(2));
  });
}

function changed() {
  for (const box of boxes) box.parentNode.classList.toggle("changed", box.value !== atFirst[box.id]);
  refine();
}

byId("controls").onsubmit = (event) => event.preventDefault();
byId("controls").oninput = ({ target }) => {
  const box = target.parentNode.querySelector(".setting"), slider = target.parentNode.querySelector("[type=range]");
  if (slider) {
    // Where the slider stops at one of the scenario's own values, the box gets that value exactly.
    const marks = JSON.parse(slider.dataset.marks), mark = Object.keys(marks).find((steps) => marks[steps] === box.value);
    if (target === slider) box.value = marks[Math.round((slider.value - slider.min) / slider.step)] ?? slider.value + slider.dataset.unit;
    else if (mark) slider.value = +slider.min + mark * slider.step;
    else if (box.value.endsWith(slider.dataset.unit)) slider.value = parseFloat(box.value) || 0;
  }
  clearTimeout(typing);
  typing = setTimeout(changed, target === slider ? 30 : 200);
};
byId("reset").onclick = () => { HTMLFormElement.prototype.reset.call(byId("controls")); changed(); };
for (const id of ["pin", "unpin"]) byId(id).onclick = () => {
  pinned = id === "pin" ? settings() : null;
  byId("unpin").hidden = !pinned;
  byId("pin").textContent = pinned ? "Pin this instead" : "Pin to compare";
  refine();
};
byId("download").onclick = async () => {
  const answer = await ask("scenario");
  if (answer.problems) return complain(answer.problems);
  const href = URL.createObjectURL(new Blob([answer.yaml], { type: "text/yaml" }));
  Object.assign(document.createElement("a"), { href, download: "scenario.yaml" }).click();
};
onresize = () => latest && show(latest);
refine();
