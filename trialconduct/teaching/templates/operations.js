// The enrollment exercise. Every course was played by the engine, and is only looked up here.
const { reviews, remedies, patients } = exercise, record = [];
const meetsBoth = (course) => course.isInTime && course.isInBudget;
const neverActs = (course) => course.choices.every((choice) => choice === "wait");

function drawEnrollment(mine, others = []) {
  const ends = [exercise.plan, mine, ...others].map((curve) => curve.at(-1)[0]);
  const right = Math.max(exercise.deadline, ...ends) * 1.04;
  const axis = exercise.start ? dateAxis(exercise.start, MONTH) : { xTitle: "Months from the start" };
  const chart = chartFrame("Patients enrolled, against the plan", [0, right], [0, patients * 1.1], axis);
  const { svg, x, y, top, bottom } = chart, deadline = x(exercise.deadline);
  const line = (curve, style) => add(svg, "path", { d: through(curve.map(([month, count]) => [x(month), y(count)])), fill: "none", ...style });
  for (const curve of others) line(curve, { stroke: "#b9c2cd" });
  line(exercise.plan, { stroke: "#1b2430", "stroke-width": 1.5, "stroke-dasharray": "6 4" });
  line(mine, { stroke: BLUE, "stroke-width": 3.5 });
  add(svg, "circle", { cx: x(mine.at(-1)[0]), cy: y(mine.at(-1)[1]), r: 5, fill: BLUE });
  add(svg, "line", { x1: deadline, x2: deadline, y1: top, y2: bottom, stroke: ORANGE, "stroke-width": 2 });
  label(chart, deadline - 5, bottom - 8, "Deadline", ORANGE, "end");
}

function choicesText(choices) {
  const taken = choices.flatMap((choice, place) => {
    const remedy = remedies.find(({ kind }) => kind === choice);
    return remedy ? `${remedy.name} at review ${place + 1}.` : [];
  });
  return taken.join(" ") || "Wait at every review.";
}

function review(trial, choices) {
  // All the courses that begin with these choices are the same up to this review.
  const course = trial.courses.find((each) => choices.every((choice, place) => each.choices[place] === choice));
  const held = choices.length;
  if (held === course.reviews.length) return finish(trial, course);
  const planned = reviews[held], now = course.reviews[held], gap = now.randomized - planned.randomized;
  const soFar = course.curve.filter(([month]) => month < planned.month).concat([[planned.month, now.randomized]]);
  newScreen(`Review ${held + 1} of ${reviews.length}: ${planned.when}`, "The blue line counts your patients so far. The dashed line is the plan.", () => drawEnrollment(soFar));
  const standing = gap ? `${counted(Math.abs(gap), "patient")} ${gap < 0 ? "behind" : "ahead of"}` : "exactly on";
  add(desk, "p", {}, `You are ${standing} the plan. You need ${counted(patients, "patient")} by ${exercise.deadlineText}, and the budget is ${exercise.budget}.`);
  table(desk, "seen", ["", "Your trial", "The plan"], [
    ["Patients enrolled", whole(now.randomized), whole(planned.randomized)],
    ["Sites open", whole(now.sites), whole(planned.sites)],
    ["Spent so far", now.spent, planned.spent],
  ]);
  if (!neverActs({ choices })) add(desk, "p", {}, `You have chosen: ${choicesText(choices)}`);
  const left = remedies.filter(({ kind }) => !choices.includes(kind));
  offer([{ kind: "wait", name: "Wait" }, ...left].map(({ kind, name }) => [kind, name, () => review(trial, [...choices, kind])]));
  for (const { name, terms } of left) add(desk, "p", { class: "soft" }, `${name}. ${terms}`);
}

function finish(trial, mine) {
  const winners = trial.courses.filter(meetsBoth), waiting = trial.courses.find(neverActs);
  const cheapest = [...winners].sort((a, b) => a.cost - b.cost)[0];
  record.push({ mine, waiting, cheapest });
  const heading = `You ${mine.isInTime ? "met" : "missed"} the deadline, ${mine.isInTime === mine.isInBudget ? "and" : "but"} ${mine.isInBudget ? "kept within" : "went over"} the budget`;
  const caption = "The blue line is your trial, and the dashed line is the plan. Each grey line is another way of choosing.";
  newScreen(heading, caption, () => drawEnrollment(mine.curve, trial.courses.map((course) => course.curve)));
  const last = mine.month === null ? "The trial never got all its patients." : `The last patient came ${exercise.start ? "on" : "in"} ${mine.when}, which is ${mine.timing}.`;
  verdict(meetsBoth(mine), `${last} The trial cost ${mine.costText}, which is ${mine.spending} the budget.`);
  if (trial.hidden.length) add(desk, "p", {}, `This is what you were not told. ${trial.hidden.join(". ")}.`);
  const hindsight = !cheapest ? "This trial could not be saved." : meetsBoth(mine) && cheapest.cost === mine.cost ? "None of them was cheaper than yours." : `The cheapest cost ${cheapest.costText}.`;
  add(desk, "p", { id: "winners" }, `Of the ${trial.courses.length} ways of choosing, ${winners.length || "none"} would have met both goals. ${hindsight}`);
  offerNextTrial();

  add(desk, "h3", {}, "What other choices would have brought, on the same patients");
  const ranked = [...trial.courses].sort((a, b) => meetsBoth(b) - meetsBoth(a) || b.isInTime - a.isInTime || a.cost - b.cost);
  const quickest = ranked.reduce((best, each) => (each.month ?? Infinity) < (best.month ?? Infinity) ? each : best);
  showCourses(desk, "compared", [...new Set([mine, waiting, ranked[0], quickest])], mine);
  const all = add(desk, "details");
  add(all, "summary", {}, `All ${trial.courses.length} ways`);
  showCourses(all, "every", ranked, mine);
  showRecord();
}

function showCourses(parent, id, courses, mine) {
  const rows = table(parent, id, ["Choices", "Last patient", "Cost", "Both met"], courses.map((course) => [
    (course === mine ? "Yours: " : "") + choicesText(course.choices),
    [course.when, course.timing],
    [course.costText, course.spending],
    meetsBoth(course) ? "Yes" : "No",
  ]));
  rows[courses.indexOf(mine)].className = "yours";
}

function showRecord() {
  const row = (name, isMet) => [name, ...["mine", "waiting"].map((who) => `${sum(record, (trial) => isMet(trial[who], trial))} of ${record.length}`)];
  add(aside, "h3", {}, `Your record after ${counted(record.length, "trial")}`);
  table(aside, "record", ["", "You", "Always waiting"], [
    row("Met the deadline", (course) => course.isInTime),
    row("Kept within the budget", (course) => course.isInBudget),
    row("Did both", meetsBoth),
    row("Did both at the lowest cost", (course, { cheapest }) => meetsBoth(course) && course.cost === cheapest.cost),
  ]);
  add(aside, "p", { class: "soft" }, `With hindsight, both goals could be met in ${sum(record, (trial) => Boolean(trial.cheapest))} of ${record.length}. A good choice can still be unlucky.`);
}

welcome((trial) => review(trial, []));
