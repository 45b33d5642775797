// Compares agents on the cases that both ran, among those that the filter leaves.
const CHANCE = 0.05;
const MOST_COMPARED = 12;
const ERROR = names.outcome.indexOf("error");
const hasFailed = (row) => columns.outcome[row] < names.outcome.indexOf("clear");

// McNemar's exact test: the chance of so uneven a split, were each case that differs a coin toss.
function mcnemar(one, other) {
  let [logTerm, tail] = [-(one + other) * Math.LN2, 0];
  for (let k = 0; k <= Math.min(one, other); k++) {
    tail += Math.exp(logTerm);
    logTerm += Math.log((one + other - k) / (k + 1));
  }
  return Math.min(2 * tail, 1);
}

function verdictOn(own, theirs, p) {
  if (p < CHANCE) return own > theirs ? ["fails more often", "bad"] : ["fails less often", "good"];
  return [own + theirs ? "too few cases differ to tell" : "fails in the same cases", "unsure"];
}

function showPairs(rows, chosen) {
  const failures = new Map();
  for (const row of rows.filter((one) => columns.outcome[one] !== ERROR)) {
    const agent = nameOf("agent", row);
    if (!failures.has(agent)) failures.set(agent, new Map());
    failures.get(agent).set(columns.pair[row], hasFailed(row));
  }
  const rates = new Map([...failures].map(([agent, cases]) => [agent, [...cases.values()].filter(Boolean).length / cases.size]));
  const ranked = [...rates.keys()].sort((a, b) => rates.get(a) - rates.get(b) || a.localeCompare(b));
  const [against, body] = [failures.has(chosen) ? chosen : ranked[0], byId("comparisons").tBodies[0]];
  body.replaceChildren();
  for (const agent of ranked.filter((one) => one !== against).slice(0, MOST_COMPARED)) {
    const counts = [0, 0, 0, 0]; // neither, the agent alone, the other alone, both
    for (const [pair, failed] of failures.get(agent)) {
      if (failures.get(against).has(pair)) counts[failed + 2 * failures.get(against).get(pair)]++;
    }
    const [neither, own, theirs, both] = counts;
    if (!(neither + own + theirs + both)) continue;
    const [line, p] = [add(body, "tr", "", "first"), mcnemar(own, theirs)];
    const [words, tag] = verdictOn(own, theirs, p);
    for (const name of [agent, against]) add(line, "td", name, "name");
    add(add(line, "td"), "span", words, `tag ${tag}`);
    for (const count of [neither + own + theirs + both, both, own, theirs]) add(line, "td", count.toLocaleString("en"), "n");
    add(line, "td", p < 0.001 ? "< 0.001" : p.toFixed(3), "n");
  }
  byId("paired").hidden = !body.rows.length;
}
