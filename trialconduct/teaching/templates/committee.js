// The committee's exercise. Every ending was played by the engine, and is only looked up here.
const { noun } = exercise, Nouns = capital(noun) + "s", record = [];
const claimText = (claims) => claims ? "It works" : "Not shown to work";
const at = (look) => `${look.when.startsWith("month") ? "in" : "on"} ${look.when}`;

function drawLooks(looks, { final, truth, monitorStop } = {}) {
  const shown = [...looks, final].filter((look) => look?.interval);
  const values = [0, truth ?? 0, ...shown.flatMap((look) => look.interval)];
  const margin = (Math.max(...values) - Math.min(...values)) * 0.12 || 1;
  const low = Math.min(...values) - margin, high = Math.max(...values) + margin;
  // The axis ends near the last look shown, so that it gives nothing away.
  const right = Math.max(1, monitorStop?.outcomes ?? 0, ...shown.map((look) => look.outcomes)) * 1.15;
  const ratios = high - low > 2.5 ? [0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100] : [0.1, 0.2, 0.35, 0.5, 0.7, 1, 1.4, 2, 3, 5, 10];
  const asRatio = { yTicks: ratios.map(Math.log).filter((v) => low <= v && v <= high), yText: (v) => String(+Math.exp(v).toPrecision(2)) };
  const chart = chartFrame("The estimated effect at each meeting", [0, right], [low, high], { xTitle: `${Nouns} known`, ...(exercise.isRatio && asRatio) });
  const { svg, x, y, start, end, top, bottom } = chart;
  add(svg, "line", { x1: start, x2: end, y1: y(0), y2: y(0), stroke: GREY });
  if (truth !== undefined) add(svg, "line", { x1: start, x2: end, y1: y(truth), y2: y(truth), stroke: GREEN, "stroke-width": 2.5, "stroke-dasharray": "7 4" });
  if (monitorStop) add(svg, "line", { x1: x(monitorStop.outcomes), x2: x(monitorStop.outcomes), y1: top, y2: bottom, stroke: GREY, "stroke-dasharray": "2 3" });
  for (const look of shown) {
    const [lower, value, upper] = look.interval.map(y), across = x(look.outcomes), colour = look === final ? ORANGE : BLUE;
    add(svg, "line", { x1: across, x2: across, y1: lower, y2: upper, stroke: colour, "stroke-width": 3 });
    add(svg, "circle", { cx: across, cy: value, r: 5.5, fill: colour });
  }
  label(chart, start + 4, y(0) + (exercise.side > 0 ? 15 : -6), "No effect", GREY);
  label(chart, end, exercise.side > 0 ? top + 12 : bottom - 6, exercise.side > 0 ? "↑ Better" : "↓ Better", GREY, "end");
}

function meet(trial, held) {
  if (held === trial.meetings.length) return finish(trial, held, trial.end, trial.end.findsBenefit);
  const meeting = trial.meetings[held], { arms } = meeting;
  const caption = "Each dot is the effect as estimated at a meeting, and its line is the interval.";
  newScreen(`Meeting ${held + 1}: the data ${at(meeting)}`, caption, () => drawLooks(trial.meetings.slice(0, held + 1)));
  const waiting = noun === "event" ? "Still followed, with no event reported" : "Outcomes still to come";
  const counts = [["Patients enrolled", "randomized"], [`${Nouns} known`, "outcomes"], [waiting, "pending"], ["Left the trial", "left"]];
  const rows = counts.map(([name, key]) => [name, ...arms.map((arm) => whole(arm[key])), whole(sum(arms, (arm) => arm[key]))]);
  if (exercise.summary) rows.push([exercise.summary, ...arms.map((arm) => arm.summary), ""]);
  table(desk, "seen", ["", ...exercise.arms, "Both"], rows);
  add(desk, "p", { id: "estimate" }, `The estimated effect, with its interval, is ${meeting.estimate}. Its z is ${meeting.z}. What do you decide?`);
  const stop = (claims) => () => finish(trial, held + 1, meeting.ending, claims);
  offer([
    ["go-on", "Go on", () => meet(trial, held + 1)],
    ["benefit", "Stop for benefit", stop(true)],
    ["futility", "Stop for futility", stop(false)],
  ]);
}

// The final analysis comes before the truth, so that a class can talk about it first.
function finish(trial, held, ending, claims) {
  const { stop, final } = ending, seen = trial.meetings.slice(0, held);
  const caption = "Blue is what you saw at your meetings. Orange is the final analysis.";
  newScreen(stop ? "The overrun arrives" : "The trial reaches its planned end", caption, () => drawLooks(seen, { final }));
  if (stop) {
    const overrun = final.outcomes - stop.outcomes;
    add(desk, "p", {}, `You stopped for ${claims ? "benefit" : "futility"}. After the data that you saw, ${overrun ? counted(overrun, "more " + noun) : `no more ${noun}s`} came in.`);
  }
  const rows = [["At your stop", stop], ["In the end", final]].filter(([, look]) => look);
  table(desk, "overrun", ["", `${Nouns} known`, "Effect (interval)", "z"], rows.map(([name, look]) => [name, whole(look.outcomes), look.estimate, look.z ?? ""]));
  add(desk, "p", { id: "change" }, stop ? changeText(stop.isClear, final.isClear) : finalTestText(claims, final.isClear));
  offer([["reveal", "Show the truth", () => reveal(trial, seen, ending, claims)]]);
}

function changeText(wasClear, isClear) {
  if (wasClear) return `At your stop the whole interval was on the side of benefit, ${isClear ? "and it still is" : "but it no longer is"}.`;
  return `At your stop the interval was not wholly on the side of benefit, ${isClear ? "but now it is" : "nor is it now"}.`;
}

function finalTestText(claims, isClear) {
  if (claims) return "The planned final test finds that the treatment works.";
  return "The planned final test does not find that the treatment works." + (isClear ? " It asks for more than the interval does, as a test that allows for earlier looks must." : "");
}

function reveal(trial, seen, ending, claims) {
  const { monitor, works } = trial, both = [{ ...ending, claims }, { ...monitor, claims: monitor.findsBenefit }];
  record.push({ works, both });
  const caption = "Blue is what you saw, orange is your final analysis, and the dashed green line is the truth." + (monitor.stop ? " The dotted line marks the monitor's stop." : "");
  newScreen(`The truth: the treatment ${works ? "works" : trial.effect ? "does harm" : "does nothing"}`, caption, () => drawLooks(seen, { final: ending.final, truth: trial.effect, monitorStop: monitor.stop }));
  const judgement = claims === works ? "Your trial reached the right verdict." : works ? "Your trial missed a real effect." : "Your trial gave a false positive: it said that a useless treatment works.";
  verdict(claims === works, `The true effect was ${trial.effectText}. ${judgement}`);
  table(desk, "compared", ["", "You", "The monitor"], [
    ["Stopped early", ...both.map(({ stop }) => stop ? [`At ${counted(stop.outcomes, noun)}`, stop.when] : "No")],
    ["Verdict", ...both.map((each) => [claimText(each.claims), each.claims === works ? "right" : "wrong"])],
    ["Final effect (interval)", ...both.map((each) => each.final.estimate)],
    ["Patients enrolled", ...both.map((each) => whole(each.patients))],
    ["Months to the final analysis", ...both.map((each) => each.final.month.toFixed(1))],
  ]);
  const regret = monitor.stop?.isClear && !monitor.final.isClear ? " After its overrun, its interval was no longer wholly on the side of benefit." : "";
  add(desk, "p", { id: "reason" }, monitor.stop ? `The monitor stopped because ${monitor.reason}.${regret}` : "The monitor let the trial run to its planned end.");
  offerNextTrial();
  showBars(seen);
  showRecord();
}

function showBars(seen) {
  const judged = seen.filter((meeting) => meeting.bar);
  if (!judged.length) return;
  add(desk, "h3", {}, "The monitor's bar for benefit");
  table(desk, "bars", ["Meeting", "z was", "z had to reach"], judged.map((each) => [String(seen.indexOf(each) + 1), each.z, each.bar]));
}

function showRecord() {
  const each = (of) => [0, 1].map((who) => of((trial) => trial.both[who]));
  const errors = (works) => each((side) => {
    const trials = record.filter((trial) => trial.works === works), wrong = sum(trials, (trial) => side(trial).claims !== works);
    return trials.length ? `${wrong} of ${trials.length} (${whole(100 * wrong / trials.length)}%)` : "none yet";
  });
  const average = (of, text) => each((side) => text(sum(record, (trial) => of(side(trial))) / record.length));
  add(aside, "h3", {}, `Your record after ${counted(record.length, "trial")}`);
  table(aside, "record", ["", "You", "The monitor"], [
    ["False positives, where it did not work", ...errors(false)],
    ["Missed effects, where it worked", ...errors(true)],
    ["Patients, on average", ...average((ending) => ending.patients, whole)],
    ["Months, on average", ...average((ending) => ending.final.month, (months) => months.toFixed(1))],
  ]);
  add(aside, "p", { class: "soft" }, "A verdict counts as it was given at the stop. Over so few trials, luck moves these rates a lot.");
}

welcome((trial) => meet(trial, 0));
