// Plays the conflict that the page's address names, with both road users always in view.
const byId = (id) => document.getElementById(id);
const films = JSON.parse(byId("films").textContent);
const [canvas, slider, button] = ["film", "moment", "play"].map(byId);
const COLOURS = ["#0072b2", "#d55e00"];
let film, timer;

function draw() {
  const step = Number(slider.value), pen = canvas.getContext("2d");
  const [own, other] = film.bodies.map((body) => body.poses[step]);
  const room = Math.max(film.bodies[0].size[0], film.bodies[1].size[0]);
  const scale = Math.min(
    canvas.width / Math.max(Math.abs(own[0] - other[0]) + 2 * room, 70),
    canvas.height / (Math.abs(own[1] - other[1]) + 2 * room),
  );
  const [middleX, middleY] = [(own[0] + other[0]) / 2, (own[1] + other[1]) / 2];
  const place = ([x, y]) => [canvas.width / 2 + (x - middleX) * scale, canvas.height / 2 - (y - middleY) * scale];
  pen.clearRect(0, 0, canvas.width, canvas.height);
  pen.font = "14px system-ui, sans-serif";
  pen.fillStyle = "#c3c9d3";
  const reach = canvas.width / scale / 2, first = (middle) => Math.floor((middle - reach) / 5) * 5;
  for (let x = first(middleX); x < middleX + reach; x += 5) {
    for (let y = first(middleY); y < middleY + reach; y += 5) pen.fillRect(...place([x, y]), 2, 2);
  }
  [...film.bodies.entries()].reverse().forEach(([index, body]) => {
    const pose = body.poses[step], [length, width] = body.size.map((metres) => metres * scale);
    pen.fillStyle = pen.strokeStyle = COLOURS[index] ?? "#9aa3b1";
    if (index < 2) {
      pen.beginPath();
      body.poses.forEach((one) => pen.lineTo(...place(one)));
      pen.stroke();
    }
    if (!pose) return;
    const [x, y] = place(pose);
    pen.save();
    pen.translate(x, y);
    pen.rotate(-pose[2]);
    pen.fillRect(-length / 2, -width / 2, length, width);
    pen.fillStyle = "#ffffff99";
    pen.fillRect(0.15 * length, -0.4 * width, 0.12 * length, 0.8 * width);
    pen.restore();
    pen.textAlign = "center";
    const label = `${body.name}: ${pose[3].toFixed(1)} m/s`;
    if (index < 2) pen.fillText(label, x, y + (index ? -width / 2 - 10 : width / 2 + 20));
  });
  const ttc = film.ttc[step], when = step === film.moment ? ", the worst moment" : "";
  const course = ttc === null ? "no collision course" : `TTC ${ttc.toFixed(2)} s`;
  byId("reading").textContent = `${film.times[step].toFixed(1)} s${when}: ${course}. Dots are 5 m apart.`;
}

function pause() {
  timer = clearTimeout(timer);
  button.textContent = "Play";
}

function advance() {
  const step = Number(slider.value);
  draw();
  if (step === film.times.length - 1) return pause();
  timer = setTimeout(() => ((slider.value = step + 1), advance()), 1000 * (film.times[step + 1] - film.times[step]));
}

function show() {
  const number = Object.hasOwn(films, location.hash.slice(1)) ? location.hash.slice(1) : "1";
  film = films[number];
  pause();
  byId("title").textContent = `Conflict ${number}: ${film.bodies[0].name} and ${film.bodies[1].name}`;
  byId("number").textContent = number;
  document.querySelector("tr.shown")?.classList.remove("shown");
  byId(`row-${number}`).classList.add("shown");
  slider.max = film.times.length - 1;
  slider.value = film.moment;
  draw();
}

button.addEventListener("click", () => {
  if (timer) return pause();
  if ([film.moment, film.times.length - 1].includes(Number(slider.value))) slider.value = 0;
  button.textContent = "Pause";
  advance();
});
slider.addEventListener("input", () => (pause(), draw()));
addEventListener("hashchange", () => (show(), byId("title").scrollIntoView({ block: "nearest" })));
show();
