"use strict";
// The episode table and the films. Every name goes in as text, never as markup.
const data = JSON.parse(document.getElementById("data").textContent);
const { columns, names } = data;
const byId = (id) => document.getElementById(id);

const PAGE = 25;
const DIGITS = { seed: 0, impact_speed: 1, min_clearance: 2, min_ttc: 2, trigger_time: 2 };
const TAGS = ["bad", "bad", "bad", "good", "unsure"];
const headings = [...document.querySelectorAll("#episodes th[data-key]")];
let order = columns.id.map((_, row) => row);
let matching = order;
let first = 0;

function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

function filter() {
  const [group, agent, outcome, search] = ["group", "agent", "outcome", "search"].map((id) => byId(id).value);
  const is = (key, row, wanted) => names[key][columns[key][row]] === wanted;
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  matching = order.filter((row) =>
    (!group || is("group", row, group) || is("whole", row, group)) &&
    (!agent || is("agent", row, agent)) &&
    (!outcome || is("outcome", row, outcome)) &&
    words.every((word) => `${columns.case[row]} ${columns.id[row]}`.toLowerCase().includes(word)));
  showFrom(0);
}

function sortBy(heading) {
  const values = columns[heading.dataset.key];
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  const { compare } = new Intl.Collator(undefined, { numeric: true });
  for (const other of headings) other.ariaSort = other !== heading ? null : sign > 0 ? "ascending" : "descending";
  order = [...order].sort((i, j) => {
    const [a, b] = [values[i], values[j]];
    if (a === null || b === null) return (a === null) - (b === null);
    return sign * (typeof a === "string" ? compare(a, b) : a - b);
  });
  filter();
}

function showFrom(start) {
  const body = document.querySelector("#episodes tbody");
  const shown = matching.slice((first = start), start + PAGE);
  body.replaceChildren();
  for (const row of shown) {
    const line = add(body, "tr");
    for (const key of headings.map((heading) => heading.dataset.key)) {
      const value = columns[key][row];
      if (key in DIGITS) add(line, "td", value === null ? "–" : value.toFixed(DIGITS[key]), "n");
      else if (key === "outcome") add(add(line, "td"), "span", names.outcome[value], `tag ${TAGS[value]}`);
      else add(line, "td", key in names ? names[key][value] : value);
    }
    const cell = add(line, "td");
    if (!columns.log[row]) add(cell, "small", "no step log");
    else add(cell, "button", "Command").onclick = () => {
      cell.replaceChildren();
      getSelection().selectAllChildren(add(cell, "code", data.command + columns.id[row]));
    };
  }
  const total = matching.length.toLocaleString("en");
  byId("count").textContent = shown.length ? `${first + 1} to ${first + shown.length} of ${total}` : "None matches";
  byId("earlier").disabled = !first;
  byId("later").disabled = first + PAGE >= matching.length;
}

for (const key of ["group", "agent", "outcome"]) {
  const choices = key === "group" ? [...new Set([...names.whole, ...names.group])].filter(Boolean).sort() : names[key];
  for (const name of choices) add(byId(key), "option", name).value = name;
  byId(key).onchange = filter;
}
byId("search").oninput = filter;
byId("earlier").onclick = () => showFrom(first - PAGE);
byId("later").onclick = () => showFrom(first + PAGE);
for (const heading of headings) heading.querySelector("button").onclick = () => sortBy(heading);
for (const cell of document.querySelectorAll("#grid button")) {
  cell.onclick = () => {
    const { group, agent } = cell.dataset;
    for (const [id, value] of Object.entries({ group, agent, outcome: "", search: "" })) byId(id).value = value;
    filter();
    byId("all").scrollIntoView();
  };
}
filter();

const VIEW_LENGTH = 64; // m across a film

function draw(canvas, film, step) {
  const pen = canvas.getContext("2d");
  const scale = canvas.width / VIEW_LENGTH;
  const poseOf = (body) => film.poses[body][Math.min(step, film.poses[body].length - 1)];
  const trace = (points) => {
    pen.beginPath();
    for (let i = 0; i < points.length; i += 2) pen.lineTo(points[i], points[i + 1]);
  };
  pen.reset();
  pen.setTransform(scale, 0, 0, -scale, 0.42 * canvas.width, canvas.height / 2);
  pen.rotate(-film.turn);
  pen.translate(-poseOf(0)[0], -poseOf(0)[1]);
  Object.assign(pen, { fillStyle: "#dfe3e9", strokeStyle: "#fff", lineWidth: 0.2 });
  for (const [kind, points] of film.road) {
    trace(points);
    pen.setLineDash(kind === "broken line" ? [3, 3] : []);
    if (kind === "asphalt") pen.fill();
    else pen.stroke();
  }
  pen.setLineDash([]);
  for (const [x, y, yaw, states] of film.lines) {
    const [dx, dy] = [-1.5 * Math.sin(yaw), 1.5 * Math.cos(yaw)];
    Object.assign(pen, { strokeStyle: ["#d11f1f", "#e6a700", "#00875a"][states[step]] ?? "#fff", lineWidth: 0.7 });
    trace([x - dx, y - dy, x + dx, y + dy]);
    pen.stroke();
  }
  Object.assign(pen, { strokeStyle: film.colour, lineWidth: 0.2 });
  trace(film.poses[0].slice(0, step + 1).flatMap((pose) => pose.slice(0, 2)));
  pen.stroke();
  for (let body = film.sizes.length - 1; body >= 0; body--) {
    const [x, y, yaw] = poseOf(body);
    const [length, width] = film.sizes[body];
    if (x === undefined) continue;
    pen.save();
    pen.translate(x, y);
    pen.rotate(yaw);
    pen.fillStyle = body ? "#6b7585" : film.colour;
    pen.fillRect(-length / 2, -width / 2, length, width);
    pen.restore();
  }
  pen.resetTransform();
  Object.assign(pen, { font: "600 22px system-ui, sans-serif", fillStyle: "#973a00" });
  if (film.emergency[step]) pen.fillText("emergency", 14, 30);
  Object.assign(pen, { font: "20px system-ui, sans-serif", fillStyle: "#5d6675" });
  pen.fillRect(14, canvas.height - 18, 10 * scale, 3);
  pen.fillText("10 m", 22 + 10 * scale, canvas.height - 10);
}

for (const film of data.films) {
  const canvas = document.querySelector(`canvas[data-film="${CSS.escape(film.id)}"]`);
  const [button, slider, label] = canvas.nextElementSibling.children;
  const last = film.time.length - 1;
  let timer = null;
  const show = (step) => {
    slider.value = step;
    label.textContent = `${film.time[step].toFixed(1)} s, ${film.speed[step].toFixed(1)} m/s`;
    draw(canvas, film, step);
  };
  const stop = () => {
    timer = clearInterval(timer);
    button.textContent = "Play";
  };
  Object.assign(slider, { min: 0, max: last });
  slider.oninput = () => {
    stop();
    show(+slider.value);
  };
  button.onclick = () => {
    if (timer) return stop();
    if (+slider.value === last || +slider.value === film.moment) show(0);
    button.textContent = "Pause";
    timer = setInterval(() => (+slider.value < last ? show(+slider.value + 1) : stop()), 100);
  };
  show(film.moment);
}
