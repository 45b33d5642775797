// The table of episodes. All that it shows follows from the page's address, so Back and a pasted link both work.
const PAGE = 25;
const FILTERS = ["group", "agent", "outcome", "cause", "search"];
const DIGITS = { seed: 0, ...data.digits };
const headings = [...document.querySelectorAll("#episodes th[data-key]")];
const keys = headings.map((heading) => heading.dataset.key);
const address = () => Object.fromEntries(new URLSearchParams(location.hash.includes("=") ? location.hash.slice(1) : ""));
const hashOf = (state) => `#${new URLSearchParams(Object.entries(state).filter(([, value]) => value))}`;
let matching = [];
let opened;

function go(changes, replaces = false) {
  history[replaces ? "replaceState" : "pushState"](null, "", hashOf({ ...address(), ...changes }));
  render();
}

function textOf(key, row) {
  const value = columns[key][row];
  return key in names ? nameOf(key, row) : value === null ? "–" : key in DIGITS ? value.toFixed(DIGITS[key]) : value;
}

function sorted(rows, key, sign) {
  const [values, { compare }] = [columns[key], new Intl.Collator(undefined, { numeric: true })];
  return rows.sort((i, j) => {
    const [a, b] = [values[i], values[j]];
    if (a === null || b === null) return (a === null) - (b === null);
    return sign * (typeof a === "string" ? compare(a, b) : a - b);
  });
}

function render() {
  const state = address();
  const { group, agent, outcome, cause, search = "", sort = "", episode } = state;
  for (const id of FILTERS) if (byId(id).value !== (state[id] ?? "")) byId(id).value = state[id] ?? "";
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  const isFound = (row) => {
    const text = [...["group", "scenario", "agent"].map((key) => nameOf(key, row)), columns.case[row], columns.id[row]].join(" ");
    return words.every((word) => text.toLowerCase().includes(word));
  };
  // The outcome is what a comparison is about, so it must not choose its cases.
  const faced = [...rowOf.values()].filter((row) =>
    (!group || nameOf("group", row) === group || nameOf("whole", row) === group) && (!words.length || isFound(row)));
  matching = faced.filter((row) =>
    (!agent || nameOf("agent", row) === agent) && (!cause || nameOf("cause", row) === cause) &&
    (!outcome || nameOf("outcome", row).startsWith(outcome)));
  const [key, sign] = [sort.replace(/^-/, ""), sort.startsWith("-") ? -1 : 1];
  if (keys.includes(key)) sorted(matching, key, sign);
  for (const heading of headings) heading.ariaSort = heading.dataset.key !== key ? null : sign > 0 ? "ascending" : "descending";
  showPage(Math.min(Math.max(parseInt(state.page) || 1, 1), Math.ceil(matching.length / PAGE) || 1), state);
  showPairs(faced, agent);
  if (episode !== opened) showEpisode((opened = episode), () => (go({ episode: "" }), focusOn(byId("episodes"))));
}

function showPage(page, state) {
  const [body, first] = [byId("episodes").tBodies[0], (page - 1) * PAGE];
  const shown = matching.slice(first, first + PAGE);
  body.replaceChildren();
  for (const row of shown) {
    const line = Object.assign(add(body, "tr"), { ariaCurrent: columns.id[row] === state.episode ? "true" : null });
    add(add(line, "td"), "a", columns.log[row] ? "Play" : "Open").href = hashOf({ ...state, episode: columns.id[row] });
    for (const key of keys) {
      if (key === "outcome") add(add(line, "td"), "span", textOf(key, row), `tag ${TAGS[columns.outcome[row]]}`);
      else add(line, "td", textOf(key, row), key in DIGITS ? "n" : key !== "cause" && textOf(key, row) ? "name" : "");
    }
  }
  const total = matching.length.toLocaleString("en");
  byId("count").textContent = shown.length ? `${first + 1} to ${first + shown.length} of ${total}` : "None matches";
  Object.assign(byId("earlier"), { disabled: !first, onclick: () => go({ page: page - 1 }) });
  Object.assign(byId("later"), { disabled: first + PAGE >= matching.length, onclick: () => go({ page: page + 1 }) });
}

function focusOn(element, shown = byId("all")) {
  element.focus({ preventScroll: true });
  shown.scrollIntoView();
}

function follow() {
  render();
  if (location.hash.includes("=")) focusOn(byId(address().episode ? "episode" : "episodes"));
}

for (const key of FILTERS.slice(0, -1)) {
  const choices = key === "group" ? [...new Set([...names.whole, ...names.group])].sort() : names[key];
  for (const name of choices.filter(Boolean)) add(byId(key), "option", name).value = name;
  byId(key).onchange = () => go({ [key]: byId(key).value, page: "" });
}
byId("search").oninput = () => go({ search: byId("search").value, page: "" }, Boolean(address().search));
headings.forEach((heading, index) => {
  heading.querySelector("button").onclick = () => go({ sort: (address().sort === keys[index] ? "-" : "") + keys[index], page: "" });
});
offerTable(byId("episodes"), () => [
  [...headings.map((heading) => heading.textContent.trim()), "Episode"],
  ...matching.map((row) => [...keys.map((key) => textOf(key, row)), columns.id[row]]),
]);
// A jump to a heading keeps the filters.
for (const link of document.querySelectorAll("a[href^='#']:not([href*='='])")) {
  link.onclick = (event) => {
    const heading = Object.assign(byId(link.hash.slice(1)), { tabIndex: -1 });
    event.preventDefault();
    focusOn(heading, heading);
  };
}
// A link to the address that is already shown changes nothing, and should still lead there.
addEventListener("click", (event) => event.target.closest("a[href*='=']")?.hash === location.hash && follow());
addEventListener("popstate", follow);
follow();
