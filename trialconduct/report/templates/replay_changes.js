// The committee's changes, marked on the replay's charts and among its patients.
const PURPLE = "#7b3294", changes = trial.changes;

// Those who went to an arm after the look that dropped it.
for (const p of patients) p.isLate = changes.some((c) => c.dropped.includes(p.arm) && c.decided < p.left && p.left <= c.effective);

const changeKeys = () => [
  changes.some((c) => c.decided <= day) && ["from a change's look to its day", "rect", { width: 16, height: 14, fill: PURPLE, opacity: 0.2 }],
];

const lateKey = () => patients.some((p) => p.isLate && p.left <= day) &&
  ["randomized after the look that dropped the arm", "circle", { cx: 8, cy: 7, r: 5, fill: PURPLE }];

function drawChanges(plot, areNamed) {
  changes.filter((c) => c.decided <= day).forEach((c, k) => {
    shade(plot, c.decided, c.effective, PURPLE, 0.16);
    const hasCome = c.effective <= day, isLate = hasCome && !c.inTime, x = plot.x((hasCome ? c.effective : c.decided) / unit);
    if (hasCome) add(plot.svg, "path", { class: "change", d: `M${x},${plot.top}V${plot.bottom}`, stroke: PURPLE, "stroke-width": 2, "stroke-dasharray": isLate ? "2 3" : "none" });
    const isRight = x > (plot.start + plot.end) / 2;
    if (areNamed) add(plot.svg, "text", { x: x + (isRight ? -6 : 6), y: plot.bottom - 6 - 14 * k, stroke: "#fff", "stroke-width": 3, "paint-order": "stroke", fill: PURPLE, "font-weight": "bold", "text-anchor": isRight ? "end" : "start" },
      c.name + (isLate ? ": too late" : hasCome ? "" : ": decided"));
  });
}
