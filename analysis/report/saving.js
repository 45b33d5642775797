// What the other scripts share, and ways to take things off the page. Every name goes in as text, never as markup.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { columns, names } = data;
const nameOf = (key, row) => names[key][columns[key][row]];

function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

function download(name, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

// Text that a spreadsheet would run as a formula gets a leading apostrophe.
function csvCell(text) {
  const plain = text === "–" ? "" : /^[\d,]+(\.\d+)?$/.test(text) ? text.replaceAll(",", "") : text;
  return `"${plain.replace(/^(\s*[=+\-@]|[\t\r])/, "'$1").replaceAll('"', '""')}"`;
}

function offerTable(table, rowsOf = () => [...table.rows].map((row) => [...row.cells].map((cell) => cell.textContent.trim()))) {
  const button = add(document.body, "button", "Save as CSV", "save");
  table.parentElement.after(button);
  button.onclick = () => {
    const lines = rowsOf().map((cells) => cells.map(csvCell).join(",") + "\r\n");
    download(`${table.dataset.name}.csv`, "text/csv", "\ufeff" + lines.join(""));
  };
}

function offerChart(svg) {
  const holder = add(document.body, "div", "", "chart");
  svg.replaceWith(holder);
  holder.append(svg);
  const name = svg.querySelector("title").textContent.replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 80);
  add(holder, "button", "Save as SVG", "save").onclick = () =>
    download(`${name}.svg`, "image/svg+xml", new XMLSerializer().serializeToString(svg));
}

function offerCommand(code) {
  Object.assign(code, { role: "button", tabIndex: 0, title: "Copy" });
  code.onclick = async () => {
    getSelection().selectAllChildren(code);
    const isCopied = document.execCommand("copy") || await navigator.clipboard?.writeText(code.textContent).then(() => true, () => false);
    code.dataset.said = isCopied ? "copied" : "selected";
    setTimeout(() => delete code.dataset.said, 1500);
  };
  code.onkeydown = (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    code.click();
  };
}

document.querySelectorAll("table.saved:not(#episodes)").forEach((table) => offerTable(table));
document.querySelectorAll(".charts > svg").forEach(offerChart);
document.querySelectorAll("code").forEach(offerCommand);
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((one) => (one.open = true)));
