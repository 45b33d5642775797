// One episode in full: its film, its moments, its risk and controls over time, and why it was lost.
const PLOT = { width: 440, left: 44, right: 8, panel: 62, gap: 26 }; // pixels
const TAGS = ["bad", "bad", "bad", "good", "unsure"];

function draw(parent, tag, attributes, text = "") {
  const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return Object.assign(element, { textContent: text });
}

// Returns a function that moves the cursor to a time.
function plotOverTime(holder, film, title) {
  const { time, speed, risk, throttle, brake, steer } = film.series;
  const panels = [
    [0, Math.ceil(Math.max(...speed, 1)), { "speed (m/s)": [speed, "#0072b2"] }],
    ...(risk.some((value) => value !== null) ? [[0, 2, { "risk / threshold": [risk, "#d55e00"] }]] : []),
    [-1, 1, { throttle: [throttle, "#009e73"], brake: [brake, "#d55e00"], "steering, left": [steer, "#0072b2"] }],
  ];
  const bottom = panels.length * (PLOT.panel + PLOT.gap) + 12;
  const x = (at) => PLOT.left + ((at - time[0]) / (time.at(-1) - time[0] || 1)) * (PLOT.width - PLOT.left - PLOT.right);
  const svg = draw(holder, "svg", { viewBox: `0 0 ${PLOT.width} ${bottom + 22}`, role: "img", "font-family": "system-ui, sans-serif", "font-size": 12 });
  draw(svg, "title", {}, title);
  panels.forEach(([low, high, lines], index) => {
    const top = 12 + PLOT.gap + index * (PLOT.panel + PLOT.gap);
    const y = (value) => top + ((high - Math.min(Math.max(value, low), high)) / (high - low)) * PLOT.panel;
    for (const level of [low, (low + high) / 2, high]) {
      draw(svg, "path", { d: `M${PLOT.left} ${y(level)}H${PLOT.width - PLOT.right}`, stroke: "#e6e9ee" });
      draw(svg, "text", { x: PLOT.left - 6, y: y(level) + 4, "text-anchor": "end", fill: "#5d6675" }, level);
    }
    Object.entries(lines).forEach(([name, [values, stroke]], place) => {
      const points = values.flatMap((value, step) => (value === null ? [] : [`${x(time[step]).toFixed(1)},${y(value).toFixed(1)}`]));
      draw(svg, "polyline", { points: points.join(" "), fill: "none", stroke, "stroke-width": 1.6 });
      draw(svg, "text", { x: PLOT.left + 70 * place, y: top - 6, fill: stroke }, name);
    });
  });
  let free = 0;
  film.marks.forEach(([at], index) => {
    if (at < time[0]) return;
    draw(svg, "path", { d: `M${x(at)} 15V${bottom}`, stroke: "#8b94a3", "stroke-dasharray": "2 3" });
    draw(svg, "text", { x: (free = Math.max(x(at), free + 9)), y: 11, "text-anchor": "middle" }, index + 1);
  });
  for (const [at, anchor] of [[time[0], "start"], [time.at(-1), "end"]]) {
    draw(svg, "text", { x: x(at), y: bottom + 17, "text-anchor": anchor, fill: "#5d6675" }, `${at.toFixed(1)} s`);
  }
  const cursor = draw(svg, "path", { stroke: "#27303d" });
  offerChart(svg);
  return (at) => cursor.setAttribute("d", `M${x(at)} 15V${bottom}`);
}

async function showEpisode(id, close) {
  const [section, row] = [byId("episode"), rowOf.get(id)];
  section.replaceChildren();
  section.hidden = !id;
  if (!id) return;
  const title = row === undefined ? `This report has no episode ${id}`
    : [nameOf("agent", row), "in", nameOf("scenario", row), columns.case[row], `(seed ${columns.seed[row]})`].join(" ");
  const header = add(section, "header");
  add(header, "h3", title);
  Object.assign(add(header, "button", "Close"), { id: "close", onclick: close });
  if (row === undefined) return;
  const [summary, impact, gap] = [add(section, "p"), columns.impact_speed[row], columns.min_clearance[row]];
  add(summary, "span", nameOf("outcome", row), `tag ${TAGS[columns.outcome[row]]}`);
  summary.append(impact !== null ? ` at ${impact.toFixed(1)} m/s` : gap !== null ? ` by ${gap.toFixed(2)} m` : "");
  const [story, commands] = [add(section, "div", "", "story"), add(section, "div")];
  for (const verb of columns.log[row] ? ["replay", "explain"] : ["explain"]) {
    offerCommand(add(add(commands, "p"), "code", `${data.commands[verb]} ${id}`));
  }
  const film = columns.log[row] && await filmOf(id).catch(() => null);
  if (!film) {
    return add(story, "p", columns.log[row] ? "Its film is in the folder films/, which is not beside this page." : "Its step log was not kept, so it has no film.");
  }
  const [figure, beside] = [add(story, "figure"), add(story, "div")];
  const seek = mountFilm(figure, film, colourOf(id), [1200, 560], plotOverTime(beside, film, title));
  const key = add(figure, "p", "", "note");
  for (const [ink, meaning] of [["threat", "■ the threat"], ["body", "■ others"], ["track", "□ tracks"], ["alarm", "□ the alarm's track"], ["future", "┅ predictions"], ["plan", "━ the plan"]]) {
    add(key, "span", `${meaning} \u2003`).style.color = INK[ink];
  }
  const moments = add(figure, "ol");
  for (const [at, what] of film.marks) add(add(moments, "li"), "button", `${at.toFixed(2)} s: ${what}`).onclick = () => seek(at);
  for (const line of film.explanation) add(beside, "p", line);
}
