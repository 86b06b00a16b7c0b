// Draws each timeline. Only the rows in view exist as elements, so a long one costs no more than a short one.

const ROW_HEIGHT = 24;
const ROWS_DRAWN = 120;
const ROWS_ABOVE = 20;
const MAX_COLUMNS = 120;
const SUFFIX = { exogenous: " (exogenous)", failed: " (failed)" };
const SIGN = { true: "T", false: "F", unknown: "?", none: "!" };
const MEANING = { true: "true", false: "false", unknown: "unknown", value: "value", none: "no answer" };

// Strings become text nodes, never markup.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function classOf(cell) {
  if (cell === null) return "unknown";
  if (cell === 0) return "none";
  return typeof cell === "string" ? "value" : String(cell);
}

// The last change at or before a step.
function changeAt(changes, step) {
  let [low, high] = [0, changes.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (changes[middle][0] <= step) low = middle; else high = middle;
  }
  return changes[low];
}

class Timeline {
  constructor(script) {
    this.data = JSON.parse(script.textContent);
    this.last = this.data.rows.length - 1;
    this.marked = -1;
    this.hasSeen = this.data.rows.some(row => row.seen);
    this.head = element("tr");
    this.body = element("tbody");
    this.count = element("p", { className: "note" });
    this.overview = element("canvas", { title: "The whole timeline, from left to right. Click to go to a step." });
    this.overview.hidden = this.last < 30;
    this.overview.onclick = event => this.goTo(Math.floor(event.offsetX / this.overview.clientWidth * (this.last + 1)));
    const table = element("table", {}, element("thead", {}, this.head), this.body);
    this.scroller = element("div", { className: "scroller", tabIndex: 0, onscroll: () => this.drawRows(false) }, table);
    const notes = this.data.notes.map(note => element("p", { className: "note" }, note));
    const chart = this.data.chart ? new Chart(this.data, step => this.goTo(step)).parts : [];
    const beliefs = this.data.beliefs ? new BeliefChart(this.data, step => this.goTo(step)).parts : [];
    script.after(...chart, ...beliefs, this.controls(), this.overview, this.scroller, this.count, ...notes);
    this.chooseColumns();
  }

  controls() {
    const oninput = () => this.chooseColumns();
    const changing = this.data.tracks.filter(track => track.changes.length > 1).length;
    this.filter = element("input", { type: "search", placeholder: "part of a name", oninput });
    this.onlyChanging = element("input", { type: "checkbox", checked: changing > 0 && this.data.tracks.length > 16, oninput });
    const step = element("input", { type: "number", min: 0, max: this.last, oninput: () => this.goTo(Number(step.value)) });
    const find = element("input", { type: "search", placeholder: "text, then Enter" });
    find.onkeydown = event => event.key === "Enter" && this.findNext(find.value);
    const keys = Object.entries(MEANING).map(([name, meaning]) =>
      element("span", { className: `key ${name}` }, `${SIGN[name] ?? ""} ${meaning}`));
    return element("div", { className: "controls" },
      element("label", {}, "Atoms ", this.filter),
      element("label", {}, this.onlyChanging, " only those that change"),
      element("label", {}, "Go to step ", step),
      element("label", {}, "Find step ", find),
      element("span", {}, ...keys));
  }

  chooseColumns() {
    const { tracks, loop_start } = this.data;
    const wanted = tracks.filter(track =>
      track.atom.includes(this.filter.value) && (!this.onlyChanging.checked || track.changes.length > 1));
    this.columns = wanted.slice(0, MAX_COLUMNS);
    const heading = (className, text) => element("th", { className, scope: "col" }, text);
    this.head.replaceChildren(
      heading("step", "step"), ...this.hasSeen ? [heading("seen", "sensed")] : [], heading("source", "source"),
      ...this.columns.map(track => heading("atom", element("span", { title: track.atom }, track.atom))));
    const more = wanted.length > MAX_COLUMNS ? " Type part of a name to see others." : "";
    const loop = loop_start === null ? "" : ` From step ${loop_start} on, the steps repeat for ever.`;
    this.count.textContent = `${this.last} steps. Showing ${this.columns.length} of ${tracks.length} atoms.${more}${loop}`;
    this.drawRows(true);
    this.drawOverview();
  }

  describe(row) {
    return [row.text + (SUFFIX[row.kind] ?? ""), ...row.seen ?? [], ...row.sources ?? []].join(" ");
  }

  findNext(text) {
    for (let ahead = 1; ahead <= this.last + 1; ahead++) {
      const step = (this.marked + ahead) % (this.last + 1);
      if (this.describe(this.data.rows[step]).includes(text)) return this.goTo(step);
    }
  }

  goTo(step) {
    this.marked = Math.max(0, Math.min(this.last, Math.floor(step)));
    this.scroller.scrollTop = (this.marked - 3) * ROW_HEIGHT;
    this.drawRows(true);
  }

  drawRows(isStale) {
    const top = Math.floor(this.scroller.scrollTop / ROW_HEIGHT / ROWS_ABOVE) * ROWS_ABOVE;
    const first = Math.max(0, Math.min(top - ROWS_ABOVE, this.last + 1 - ROWS_DRAWN));
    if (first === this.first && !isStale) return;
    this.first = first;
    const count = Math.min(ROWS_DRAWN, this.last + 1);
    const gap = rows => element("tr", { className: "gap" }, element("td", { style: `height: ${rows * ROW_HEIGHT}px` }));
    const rows = Array.from({ length: count }, (_, offset) => this.row(first + offset));
    this.body.replaceChildren(gap(first), ...rows, gap(this.last + 1 - first - count));
  }

  row(step) {
    const { rows, lines, loop_start } = this.data;
    const row = rows[step];
    const cell = (className, text, ...before) => element("td", { className, title: text }, ...before, text);
    const number = element("span", { className: "number" }, `${String(step).padStart(String(this.last).length)}  `);
    const source = (row.sources ?? []).map(place => `${place.replace(/^.*[\\/]/, "")}  ${lines[place]}`).join("  or  ");
    const values = this.columns.map(({ atom, changes }) => {
      const [since, value] = changeAt(changes, step);
      const kind = classOf(value);
      const className = `cell ${kind}${since === step && step > 0 ? " changed" : ""}`;
      return element("td", { className, title: `${atom}: ${kind === "value" ? value : MEANING[kind]}` }, SIGN[kind] ?? value);
    });
    const marks = (step === this.marked ? " marked" : "") + (loop_start !== null && step >= loop_start ? " loop" : "");
    return element("tr", { className: row.kind + marks },
      cell("step", row.text + (SUFFIX[row.kind] ?? ""), number),
      ...this.hasSeen ? [cell("seen", (row.seen ?? []).join(", "))] : [], cell("source", source), ...values);
  }

  // A band for each atom, under one that marks the events and one that marks the readings.
  drawOverview() {
    const { width, height } = Object.assign(this.overview, { width: 2000, height: 180 });
    const pen = this.overview.getContext("2d");
    const style = getComputedStyle(document.body);
    const colours = Object.fromEntries([...Object.keys(MEANING), "exogenous", "seen", "bad", "rule"]
      .map(name => [name, style.getPropertyValue(`--${name}`)]));
    const [across, mark] = [width / (this.last + 1), 8];
    const paint = (colour, from, to, top, size) => {
      pen.fillStyle = colours[colour];
      pen.fillRect(from * across, top, Math.max((to - from) * across, 1), size);
    };
    this.data.rows.forEach((row, step) => {
      if (row.kind in SUFFIX) paint(row.kind === "failed" ? "bad" : "exogenous", step, step + 1, 0, mark);
      if (row.seen) paint("seen", step, step + 1, mark, mark);
    });
    const band = (height - 2 * mark) / this.columns.length;
    this.columns.forEach(({ changes }, at) => changes.forEach(([from, value], index) =>
      paint(classOf(value), from, changes[index + 1]?.[0] ?? this.last + 1, 2 * mark + at * band, band * 0.9)));
  }
}

document.querySelectorAll("script.timeline").forEach(script => new Timeline(script));
