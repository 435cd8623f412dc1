// What both exercises share: the class code, the order of the trials, and the parts of a screen.
const desk = byId("desk"), aside = byId("aside");
const whole = (number) => Math.round(number).toLocaleString("en");
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const sum = (items, of) => items.reduce((total, each) => total + of(each), 0);
const capital = (text) => text[0].toUpperCase() + text.slice(1);
let classCode, deck, played = 0, playTrial, drawChart = () => {};

// Whole-number arithmetic only (FNV-1a, then Mulberry32), so that every browser gives one order.
function shuffled(items, code) {
  let state = 2166136261;
  for (const letter of code) state = Math.imul(state ^ letter.codePointAt(0), 16777619);
  const order = [...items];
  for (let last = order.length - 1; last > 0; last--) {
    state = (state + 0x6d2b79f5) | 0;
    let bits = Math.imul(state ^ (state >>> 15), state | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    const other = ((bits ^ (bits >>> 14)) >>> 0) % (last + 1);
    [order[last], order[other]] = [order[other], order[last]];
  }
  return order;
}

function codeInAddress() {
  try {
    return decodeURIComponent(location.hash.slice(1));
  } catch {
    return location.hash.slice(1);  // a stray % is part of the code
  }
}

// Wait for a class code, then hand each trial in turn to `play`.
function welcome(play) {
  const field = byId("code");
  field.value = codeInAddress();
  window.onhashchange = () => location.reload();
  field.onkeydown = (event) => event.key === "Enter" && byId("begin").click();
  byId("begin").onclick = () => {
    const typed = field.value.normalize("NFKC").toLowerCase().replace(/\s/g, "");
    classCode = typed || String(1000 + Math.floor(Math.random() * 9000));
    [deck, playTrial] = [shuffled(exercise.trials, classCode), play];
    byId("welcome").hidden = true;
    byId("game").hidden = false;
    nextTrial();
  };
  window.onresize = () => drawChart();
}

function nextTrial() {
  byId("place").textContent = `Trial ${played + 1} of ${deck.length}. The class code is ${classCode}.`;
  playTrial(deck[played++]);
}

function newScreen(heading, caption, draw) {
  desk.replaceChildren();
  aside.replaceChildren();
  byId("heading").textContent = heading;
  byId("caption").textContent = caption;
  (drawChart = draw)();
  byId("heading").focus({ preventScroll: true });
  scrollTo(0, 0);
}

// Each choice is [id, label, action].
function offer(choices) {
  const box = add(desk, "div", { class: "choices" });
  for (const [id, label, action] of choices) {
    const button = add(box, "button", { id, class: choices.length === 1 ? "main" : "" }, label);
    // The second click of a double click would land on the next screen's button.
    button.onclick = (event) => event.detail > 1 || action();
  }
}

function offerNextTrial() {
  if (played < deck.length) offer([["next", "Next trial", nextTrial]]);
  else add(desk, "p", { id: "over" }, "That was the last trial.");
}

function verdict(isGood, text) {
  add(desk, "p", { id: "verdict", class: isGood ? "verdict" : "verdict bad" }, text);
}

// A cell is a text, or a text with a note to go under it. Gives the rows.
function table(parent, id, headings, rows) {
  const node = add(add(parent, "div", { class: "scroll" }), "table", { id });
  const head = add(add(node, "thead"), "tr"), body = add(node, "tbody");
  for (const heading of headings) add(head, "th", { scope: "col" }, heading);
  return rows.map(([label, ...cells]) => {
    const row = add(body, "tr");
    add(row, "th", { scope: "row" }, label);
    for (const [text, note] of cells.map((cell) => [cell].flat())) {
      const cell = add(row, "td", {}, text);
      if (note) add(cell, "small", {}, note);
    }
    return row;
  });
}

function chartFrame(title, across, up, options) {
  const chart = frame(byId("chart"), innerWidth < 600 ? 240 : 300, across, up, options);
  chart.svg.setAttribute("aria-label", title);
  return chart;
}

function label(chart, x, y, text, fill, anchor = "start") {
  const halo = { stroke: "#fff", "stroke-width": 3, "paint-order": "stroke" };
  add(chart.svg, "text", { x, y, fill, "text-anchor": anchor, ...halo }, text);
}
