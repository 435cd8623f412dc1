// The replay's list of sites: which are open on the day shown, and how many each has randomized.
const sites = trial.sites.map((site) => ({ ...site, opened: site.opened ?? site.days[0] ?? Infinity, closed: site.closed ?? Infinity }));
const isOpen = (site) => site.opened <= day && day < site.closed;
const countries = [...new Set(sites.map((site) => site.country))].map((name) => {
  const own = sites.filter((site) => site.country === name);
  const label = name ? add(add(byId("sites"), "h3", {}, `${name} `), "span") : null;
  for (const site of own) {
    site.row = add(byId("sites"), "div", { title: site.name });
    add(site.row, "span", {}, site.name);
    site.label = add(site.row, "span");
  }
  return { own, label };
});
byId("sites-panel").hidden = !sites.length;

function drawSites() {
  for (const site of sites) site.randomized = count(site.days, (at) => at <= day);
  const most = sites.reduce((most, site) => Math.max(most, site.randomized), 10);
  for (const site of sites) {
    const state = day < site.opened ? "unopened" : !isOpen(site) ? "closed" : site.randomized ? "enrolling" : "idle";
    site.row.className = `site ${state}`;
    site.row.style.setProperty("--share", `${100 * site.randomized / most}%`);
    site.label.textContent = { unopened: site.isRescue ? "in reserve" : "not open", closed: `closed, ${site.randomized}`,
      idle: "no patient", enrolling: site.randomized }[state];
  }
  for (const { own, label } of countries) if (label) label.textContent = count(own, (site) => site.randomized);
  const standing = day < trial.closed ? `${count(sites, isOpen)} of ${sites.length} open` : "enrollment is over";
  byId("sites-title").textContent = `Patients by site (${standing})`;
}
