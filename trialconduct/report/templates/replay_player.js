// The replay's controls, and its words. Nothing is told of a day later than the one shown.
const SECONDS = 30, FRAMES = 25, slider = byId("time");
// A count of the looks to come would give the ending away.
const story = trial.story.filter(([, sentence]) => !/^[\d,]+ more \w+( \w+)? follow/.test(sentence));
const eventDays = sorted([...new Set([0, ...story.map(([at]) => at), end])]);
const number = (value) => value.toLocaleString("en");
let timer = null;

function againstPlan(randomized) {
  const { days, median } = trial.plan, planned = Math.round(median[Math.max(days.findLastIndex((at) => at <= day), 0)]);
  const gap = randomized - planned;
  return gap ? `, ${number(Math.abs(gap))} ${gap > 0 ? "ahead of" : "behind"} the plan's ${number(planned)}` : ", as planned";
}

function standing() {
  const inTrial = patients.filter((p) => p.arm !== null && p.left <= day);
  let text = `${capital(trial.who)} ${trial.who === "patients" ? "randomized" : "begun"}: ${number(inTrial.length)}`;
  if (trial.plan && day < trial.closed) text += againstPlan(inTrial.length);
  if (!trial.hasOutcomes) return `${text}.`;
  if (outcomes.length) return `${text}. In so far: ${outcomes.map((own) => `${number(count(own.days, (at) => at <= day))} ${own.label}`).join(", ")}.`;
  return `${text}. ${capital(trial.what)} in: ${number(count(outcomeDays, (at) => at <= day))}. ` +
    `Still being followed: ${number(count(inTrial, (p) => p.heard > day))}.`;
}

// An event's sentence has that day's numbers in it, so it is in the banner on that day only.
function narrate() {
  const today = story.filter(([at]) => at === day).slice(-2).map(([, sentence]) => sentence).join(" ");
  const overruns = comparisons.length === 1 && hasOverrun && stops.length > 0 && day > stops[0].stop && day < stops[0].final.day;
  let text = `${standing()}\n${day ? today : "The trial opens. Press Play, or step from one event to the next."}`;
  if (day >= end) text = (showsTruth ? trial.verdictsWithTruth : trial.verdicts).join("\n");
  else if (overruns && !today) {
    const late = count(patients, (p) => p.overrun && p.heard <= day);
    text += `An interim analysis has stopped the trial. The ${trial.what} that arrive after it are the overrun: ` +
      `${late} have come in so far, and the final analysis counts them all.`;
  }
  if (byId("now").textContent !== text) byId("now").textContent = text;
  byId("now").className = overruns ? "overrun" : "";
  story.forEach(([at], k) => { storyItems[k].hidden = at > day; });
}

function show(at) {
  slider.value = day = at > end * (1 - 1e-9) ? end : at;
  byId("clock").textContent = timeName(day);
  byId("choices").hidden = trial.choicesTellTruth && !showsTruth;
  byId("back").disabled = day <= 0;
  byId("next").disabled = byId("ending").disabled = day >= end;
  narrate(); writeKeys(); drawSites(); drawBoard(); drawLooks(); drawFlow();
}

function halt() {
  clearTimeout(timer);
  timer = null;
  byId("play").textContent = day >= end ? "Replay" : "Play";
  byId("now").ariaLive = "polite";
}

const jump = (at) => { show(at); halt(); };

// It lingers at a stop or a change, so that there is time to read why.
const turns = sorted([...stops.map((c) => c.stop), ...changes.map((c) => c.decided)]);
function advance() {
  const speed = +byId("speed").value, next = day + speed * end / (SECONDS * FRAMES);
  const turn = turns.find((at) => at > day && at <= next);
  show(turn ?? next);
  if (day >= end) halt();
  else timer = setTimeout(advance, turn && turns.length < 4 ? 3500 / Math.max(speed, 1) : 1000 / FRAMES);
}

byId("play").onclick = () => {
  if (timer) return halt();
  if (day >= end) day = 0;
  byId("play").textContent = "Pause";
  byId("now").ariaLive = "off";  // a screen reader could not keep up with the counts
  advance();
};
byId("back").onclick = () => jump(eventDays.findLast((at) => at < day) ?? 0);
byId("next").onclick = () => jump(eventDays.find((at) => at > day) ?? end);
byId("ending").onclick = () => jump(end);
byId("truth").hidden = !trial.choicesTellTruth && comparisons.every((c) => c.truth === null) && `${trial.verdicts}` === `${trial.verdictsWithTruth}`;
byId("truth").onclick = () => {
  byId("truth").ariaPressed = showsTruth = !showsTruth;
  show(day);
};
slider.max = end;
slider.oninput = () => jump(+slider.value);
onresize = () => show(day);
const storyItems = story.map(([at, sentence]) => {
  const item = add(byId("story"), "li");
  add(item, "button", {}, timeName(at)).onclick = () => { jump(at); scrollTo(0, 0); };
  item.append(sentence);
  byId("story").prepend(item);  // the newest is on top, where it needs no scrolling
  return item;
});
show(0);
