// Several outcomes: the patients are shown by one at a time, and the counts for all.
const COLOURS = [BLUE, GREEN, "#e69f00", "#cc79a7", "#56b4e9", "#8c510a", GREY, ORANGE];
const outcomes = trial.outcomes.map((own, k) => ({ ...own, colour: COLOURS[k % COLOURS.length], label: `${own.name} ${own.what}`,
  days: sorted(own.patients.filter(([, how]) => how === "outcome").map(([heard]) => heard)) }));

function showOutcome({ what, patients: own }) {
  trial.what = what;
  own.forEach(([heard, how, overrun], k) => Object.assign(patients[k], { heard: heard ?? Infinity, how, overrun }));
  show(day);
}

if (outcomes.length) {
  // Where there is room, the charts stand in a row for each outcome, or three abreast.
  const arms = comparisons.length / outcomes.length, abreast = arms > 1 ? arms : Math.min(outcomes.length, 3);
  byId("looks").classList.add("of-outcomes");
  byId("looks").style.setProperty("--least", `max(10rem, ${99 / abreast}%)`);
  const choice = add(add(byId("board-title").parentNode, "label", { id: "outcome" }, "Shown by the outcome "), "select");
  byId("board-title").after(choice.parentNode);
  for (const own of outcomes) add(choice, "option", {}, own.name);
  choice.onchange = () => showOutcome(outcomes[choice.selectedIndex]);
}
