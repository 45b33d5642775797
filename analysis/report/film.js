// Loads an episode's film, and plays it on a canvas.
const VIEW = { least: 48, most: 260, margin: 22 }; // m across a film, and round the ego and the threat
const INK = { body: "#6b7585", threat: "#27303d", track: "#b8860b", scenery: "#d9c58a", alarm: "#d11f1f", future: "#8e44ad", plan: "#00875a" };
const awaited = new Map();
window.filmArrived = (id, packed) => awaited.get(id)?.(packed);

// A page that is opened from a folder can load another file only as a script.
async function filmOf(id) {
  const packed = data.films[id] ?? await new Promise((resolve, reject) => {
    awaited.set(id, resolve);
    const script = Object.assign(add(document.body, "script"), { onerror: reject, src: `films/${id}.1.js` });
    script.onload = () => (script.remove(), reject());
  });
  const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

const lastAtOrBefore = (times, time) => Math.max(times.findLastIndex((one) => one <= time + 1e-6), 0);

function poseAt(film, body, time) {
  const at = lastAtOrBefore(film.time, time);
  const [from, to] = [at, at + 1].map((picture) => film.poses[body][Math.min(picture, film.poses[body].length - 1)]);
  const share = to.length && at + 1 < film.time.length ? (time - film.time[at]) / (film.time[at + 1] - film.time[at]) : 0;
  return from.map((value, axis) => value + share * ((to[axis] ?? value) - value));
}

// The camera holds the ego and the threat, and turns the road to run from left to right.
function cameraFor(canvas, film, time) {
  const turned = ([x, y]) => new DOMMatrix().rotate((-film.turn * 180) / Math.PI).transformPoint({ x, y });
  const ego = turned(poseAt(film, 0, time));
  const threat = film.has_threat && poseAt(film, 1, time).length ? turned(poseAt(film, 1, time)) : { x: ego.x + 20, y: ego.y };
  const [dx, dy] = [threat.x - ego.x, threat.y - ego.y];
  const spread = Math.max(Math.abs(dx), (Math.abs(dy) * canvas.width) / canvas.height);
  const length = Math.min(Math.max(spread + 2 * VIEW.margin, VIEW.least), VIEW.most);
  const [scale, share] = [canvas.width / length, Math.min((length - 2 * VIEW.margin) / spread, 1) / 2];
  return new DOMMatrix([scale, 0, 0, -scale, canvas.width / 2, canvas.height / 2])
    .translate(-ego.x - share * dx, -ego.y - share * dy).rotate((-film.turn * 180) / Math.PI);
}

function drawFilm(canvas, film, colour, time) {
  const pen = canvas.getContext("2d");
  const [camera, picture] = [cameraFor(canvas, film, time), lastAtOrBefore(film.time, time)];
  const [scale, letter] = [Math.hypot(camera.a, camera.b), canvas.width > 1000 ? 20 : 22];
  const { tracks, futures, plan } = film.beliefs[picture];
  const trace = (points) => {
    pen.beginPath();
    for (let i = 0; i < points.length; i += 2) pen.lineTo(points[i], points[i + 1]);
  };
  const stroke = (points, strokeStyle, pixels, dashes = []) => {
    Object.assign(pen, { strokeStyle, lineWidth: pixels / scale }).setLineDash(dashes);
    trace(points);
    pen.stroke();
  };
  const corners = (x, y, yaw, length, width) => [[1, 1], [-1, 1], [-1, -1], [1, -1], [1, 1]].flatMap(([u, v]) => [
    x + (u * length * Math.cos(yaw) - v * width * Math.sin(yaw)) / 2, y + (u * length * Math.sin(yaw) + v * width * Math.cos(yaw)) / 2]);
  pen.reset();
  pen.setTransform(camera);
  pen.fillStyle = "#dfe3e9";
  for (const [kind, points] of film.road) {
    if (kind === "asphalt") trace(points), pen.fill();
    else stroke(points, "#fff", 2, kind === "broken line" ? [3, 3] : []);
  }
  for (const [x, y, yaw, states] of film.lines) {
    const [dx, dy] = [-1.5 * Math.sin(yaw), 1.5 * Math.cos(yaw)];
    stroke([x - dx, y - dy, x + dx, y + dy], ["#d11f1f", "#e6a700", "#00875a"][states[picture]] ?? "#fff", 0.7 * scale);
  }
  stroke([...film.poses[0].slice(0, picture + 1), poseAt(film, 0, time)].flatMap((pose) => pose.slice(0, 2)), colour, 2);
  for (const [weight, points] of futures) {
    pen.globalAlpha = 0.2 + 0.8 * weight;
    stroke(points, INK.future, 3, [8 / scale, 6 / scale]);
  }
  pen.globalAlpha = 1;
  stroke(plan, INK.plan, 4);
  const poses = film.sizes.map((_, body) => poseAt(film, body, time));
  for (let body = poses.length - 1; body >= 0; body--) {
    if (!poses[body].length) continue;
    pen.fillStyle = !body ? colour : body === 1 && film.has_threat ? INK.threat : INK.body;
    trace(corners(...poses[body], ...film.sizes[body]));
    pen.fill();
  }
  const since = time - film.time[picture];
  for (const [kind, x, y, yaw, length, width, vx, vy] of tracks) {
    stroke(corners(x + vx * since, y + vy * since, yaw, length, width), [INK.track, INK.scenery, INK.alarm][kind], [3, 2, 5][kind]);
  }

  pen.resetTransform();
  Object.assign(pen, { font: `${letter}px system-ui, sans-serif`, textAlign: "center", fillStyle: "#27303d" });
  const taken = [];
  for (let body = 1; body < poses.length; body++) {
    if (!poses[body].length || film.names.indexOf(film.names[body]) < body) continue;
    const outline = corners(...poses[body], ...film.sizes[body]);
    const top = Math.min(...[0, 2, 4, 6].map((i) => camera.transformPoint({ x: outline[i], y: outline[i + 1] }).y)) - 8;
    const [{ x }, half] = [camera.transformPoint({ x: poses[body][0], y: poses[body][1] }), Math.min(pen.measureText(film.names[body]).width, 260) / 2];
    if (taken.some(([u, v, reach]) => Math.abs(u - x) < reach + half + 6 && Math.abs(v - top) < letter)) continue;
    taken.push([x, top, half]);
    pen.fillText(film.names[body], x, top, 260);
  }
  const layer = film.layers[lastAtOrBefore(film.series.time, time)];
  const marks = film.marks.filter(([at]) => at <= time + 1e-6 && time < at + 0.6).map(([, title]) => title);
  Object.assign(pen, { font: `600 ${letter}px system-ui, sans-serif`, textAlign: "left", fillStyle: "#973a00" });
  const caption = [[layer && `layer: ${layer}`, ...marks].filter(Boolean).join(" · "), 14, 30, canvas.width - 28];
  Object.assign(pen, { strokeStyle: "#f7f8fa", lineWidth: 8, lineJoin: "round" }).setLineDash([]);
  pen.strokeText(...caption); // keeps it legible over tracks
  pen.fillText(...caption);
  Object.assign(pen, { font: `${letter}px system-ui, sans-serif`, fillStyle: "#5d6675" });
  pen.fillRect(14, canvas.height - 18, 10 * scale, 3);
  pen.fillText("10 m", 22 + 10 * scale, canvas.height - 10);
}

// Puts a canvas and its controls at the start of `holder`, and returns a function that seeks to a time.
function mountFilm(holder, film, colour, [width, height], onShow = () => {}) {
  const canvas = Object.assign(add(holder, "canvas"), { width, height, role: "img", ariaLabel: "The episode from above" });
  const player = add(holder, "div", "", "player");
  holder.prepend(canvas, player);
  const [button, slider, label] = [add(player, "button", "Play"), add(player, "input"), add(player, "output")];
  const [first, last] = [film.time[0], film.time.at(-1)];
  let timer = null;
  const show = (time) => {
    slider.value = time;
    label.textContent = `${time.toFixed(1)} s, ${film.series.speed[lastAtOrBefore(film.series.time, time)].toFixed(1)} m/s`;
    drawFilm(canvas, film, colour, time);
    onShow(time);
  };
  const seek = (time) => {
    timer = clearInterval(timer);
    button.textContent = "Play";
    show(Math.min(Math.max(time, first), last));
  };
  Object.assign(slider, { type: "range", ariaLabel: "Time", min: first, max: last, step: 0.05 });
  slider.oninput = () => seek(+slider.value);
  button.onclick = () => {
    if (timer) return seek(+slider.value);
    if ([last, film.moment].some((time) => Math.abs(time - slider.value) < 0.03)) show(first);
    button.textContent = "Pause";
    timer = setInterval(() => (+slider.value < last - 0.03 && canvas.isConnected ? show(+slider.value + 0.05) : seek(last)), 50);
  };
  show(film.moment);
  return seek;
}

const rowOf = new Map(columns.id.map((id, row) => [id, row]));
const colourOf = (id) => data.colours[nameOf("agent", rowOf.get(id))];
for (const figure of document.querySelectorAll("figure[data-film]")) {
  filmOf(figure.dataset.film).then((film) => mountFilm(figure, film, colourOf(figure.dataset.film), [720, 340]));
}
