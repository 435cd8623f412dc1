// The editor of holds. Its rows are written, as a list, into the hidden box that the simulator reads.
function editHolds(editor) {
  const { start, holds } = JSON.parse(editor.dataset.options);
  const box = editor.querySelector("input"), list = editor.querySelector(".holds");
  const rows = () => [...list.children].map((row) => row.querySelectorAll("input"));
  // An end that has not been touched keeps the scenario's own words, which no rounding has moved.
  const written = (end) => (end.value === end.defaultValue && end.dataset.written) || (start ? end.value : `${end.value} months`);
  const position = (end) => end.valueAsNumber;

  function write() {
    const whole = rows().filter(([from, to]) => from.value && to.value).sort(([a], [b]) => position(a) - position(b));
    box.value = JSON.stringify(whole.map(([from, to, yearly]) => ({ from: written(from), to: written(to), ...(yearly.checked && { every: "year" }) })));
    box.dispatchEvent(new Event("input", { bubbles: true }));
  }

  function addRow(hold) {
    const row = add(list, "div", { class: "hold" }), kind = start ? { type: "date", min: start } : { type: "number", min: 0, step: "any" };
    for (const [end, words] of [[hold.from, start ? "Stops on" : "Stops at month"], [hold.to, start ? "Resumes on" : "Resumes at month"]])
      add(add(row, "label", {}, words), "input", { ...kind, value: end.shown, "data-written": end.written ?? "" });
    const yearly = add(row, "label");
    add(yearly, "input", { type: "checkbox" }).checked = hold.isYearly;
    yearly.append(" Every year");
    add(row, "button", { type: "button" }, "Remove").onclick = () => { row.remove(); write(); };
  }

  // A new hold comes after the others, so that it is valid as it stands.
  editor.querySelector("button").onclick = () => {
    const origin = start ? Date.parse(start) : 0, month = start ? 30 * DAY : 1;
    const last = Math.max(origin, ...rows().map(([, to]) => position(to) || origin));
    const end = (at) => ({ shown: start ? new Date(at).toISOString().slice(0, 10) : +at.toFixed(2) });
    addRow({ from: end(last + 3 * month), to: end(last + 6 * month), isYearly: false });
    write();
  };
  list.oninput = (event) => { event.stopPropagation(); write(); };
  const restore = () => { list.replaceChildren(); holds.forEach(addRow); };
  byId("controls").addEventListener("reset", restore);
  restore();
}

document.querySelectorAll(".control[data-options]").forEach(editHolds);
