// Draws a timeline against time: a curve for each continuous fluent, and a bar for each durative action.
"use strict";

const CHART = { width: 1200, left: 170, right: 24, curve: 100, gap: 24, lane: 24, axis: 26, letter: 7.3 };
const MAX_LANES = 40;
const LABEL_ROWS = 3;

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, value));
  made.append(...children);
  return made;
}

const rounded = number => String(Number(number.toPrecision(6)));

// About `count` round numbers from `low` to `high`.
function ticks(low, high, count) {
  const rough = (high - low) / count;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * ([1, 2, 5].find(factor => factor * unit >= rough) ?? 10);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, at) => (first + at) * step);
}

class Chart {
  constructor({ chart, rows }, goTo) {
    Object.assign(this, chart, { rows, goTo });
    this.end = this.times.reduce((most, time) => Math.max(most, time ?? 0), 0);
    const field = value => element("input", { type: "number", step: "any", min: 0, value, oninput: () => this.draw() });
    this.range = [field(0), field(rounded(this.end))];
    this.picture = shape("svg", { class: "chart", role: "img", "aria-label": "The steps against time" });
    const keys = ["done", "cancelled", "failed", "running"].filter(fate => this.bars.some(bar => bar.fate === fate));
    const notes = [
      this.has_guesses && "What is not known is drawn as in one of the possible worlds, with dashes.",
      !this.is_whole && "There are too many continuous fluents to draw them all."];
    this.parts = [
      element("div", { className: "controls" },
        element("label", {}, "Time from ", this.range[0]), element("label", {}, "to ", this.range[1]),
        element("span", {}, ...keys.map(fate => element("span", { className: `key ${fate}` }, fate)))),
      this.picture, ...notes.filter(Boolean).map(note => element("p", { className: "note" }, note))];
    this.draw();
  }

  draw() {
    const [from, to] = this.range.map(field => Number(field.value));
    if (!(to - from > 1e-9 * Math.abs(to))) return;
    const { width, left, right, axis } = CHART;
    Object.assign(this, { from, to, top: 6, x: time => left + (time - from) / (to - from) * (width - left - right) });
    const drawn = [...this.curves.flatMap(curve => this.curve(curve)), ...this.lanes(), ...this.instants()];
    const grid = ticks(from, to, this.axis ? Math.min(to, 12) : 12).flatMap(time => [
      shape("line", { class: "grid", x1: this.x(time), x2: this.x(time), y1: 0, y2: this.top + 4 }),
      shape("text", { class: "tick", x: this.x(time), y: this.top + 17, "text-anchor": "middle" }, rounded(time))]);
    this.picture.setAttribute("viewBox", `0 0 ${width} ${this.top + axis}`);
    this.picture.replaceChildren(...grid, this.name(this.axis ?? "time", this.top + 13));
    drawn.forEach(part => this.picture.append(part));
  }

  // Cut to a width in pixels.
  label(text, room, attributes) {
    const most = Math.floor(room / CHART.letter);
    return shape("text", attributes, text.length > most ? `${text.slice(0, most - 1)}…` : text, shape("title", {}, text));
  }

  name(text, middle) {
    return this.label(text, CHART.left - 44, { x: 8, y: middle + 4 });
  }

  // The part of the line between two points that is in view.
  clipped([t1, v1], [t2, v2]) {
    if (t2 < this.from || t1 > this.to) return null;
    const at = time => [time, v1 + (v2 - v1) * (time - t1) / (t2 - t1)];
    return [t1 < this.from ? at(this.from) : [t1, v1], t2 > this.to ? at(this.to) : [t2, v2]];
  }

  curve({ atom, points, range }) {
    const pieces = points.slice(1).flatMap((point, at) => {
      const ends = point && points[at] && this.clipped(points[at], point);
      return ends ? [{ ends, isKnown: point[2] && points[at][2] }] : [];
    });
    const values = pieces.flatMap(piece => piece.ends.map(end => end[1]));
    let [low, high] = range ?? [Math.min, Math.max].map(pick => values.reduce((a, b) => pick(a, b), values[0] ?? 0));
    if (high - low <= 1e-9 * Math.abs(high)) [low, high] = [low - 1 - Math.abs(low) / 10, high + 1 + Math.abs(high) / 10];
    const top = this.top + 6;
    const y = value => top + (high - value) / (high - low) * CHART.curve;
    this.top = top + CHART.curve + CHART.gap;
    const path = isKnown => {
      let last;
      return pieces.filter(piece => piece.isKnown === isKnown).map(({ ends }) => {
        const [start, end] = ends.map(([time, value]) => `${this.x(time).toFixed(1)} ${y(value).toFixed(1)}`);
        const move = start === last ? "" : `M${start}`;
        last = end;
        return `${move}L${end}`;
      }).join("");
    };
    const scale = ticks(low, high, 4).flatMap(value => [
      shape("line", { class: "grid", x1: CHART.left, x2: CHART.width - CHART.right, y1: y(value), y2: y(value) }),
      shape("text", { class: "tick", x: CHART.left - 6, y: y(value) + 4, "text-anchor": "end" }, rounded(value))]);
    return [...scale, this.name(atom, top + CHART.curve / 2),
      shape("path", { class: "curve", d: path(true) }), shape("path", { class: "curve guess", d: path(false) })];
  }

  // Each bar takes the first lane that is free when it starts. Of those that start in one pixel, one is drawn.
  lanes() {
    const lanes = [];
    const drawn = this.bars.flatMap(({ action, from, to, fate }) => {
      const [start, end] = [this.times[from], this.times[to]];
      if (start === null || end === null || end < this.from || start > this.to) return [];
      const [x, right] = [this.x(Math.max(start, this.from)), this.x(Math.min(end, this.to))];
      let lane = lanes.findIndex(last => last.to <= from);
      if (lane < 0 && lanes.length === MAX_LANES) return [];
      if (lane < 0) lane = lanes.push({ right: -1 }) - 1;
      const isHidden = right < lanes[lane].right + 1 && fate === "done" && this.bars.length > 2000;
      lanes[lane] = { to, right: isHidden ? lanes[lane].right : right };
      if (isHidden) return [];
      const y = this.top + lane * CHART.lane;
      const bar = shape("g", { class: `bar ${fate}` },
        shape("rect", { x, y, width: Math.max(right - x, 2), height: CHART.lane - 4, rx: 3 }),
        shape("title", {}, `${action}: ${rounded(start)} to ${rounded(end)}, ${fate}`),
        ...right - x > 30 ? [this.label(action, right - x - 8, { x: x + 5, y: y + 14 })] : []);
      bar.onclick = () => this.goTo(from);
      return [bar];
    });
    if (lanes.length === 0) return [];
    drawn.push(this.name("under way", this.top + CHART.lane / 2 - 2));
    this.top += lanes.length * CHART.lane + 6;
    return drawn;
  }

  // The actions that take no time and the events, each with its name where there is room.
  instants() {
    const [ends, labels] = [[], []];
    const marks = new Set();
    const drawn = this.rows.flatMap(({ kind, text }, step) => {
      const time = this.times[step];
      const isInstant = ["action", "exogenous", "failed"].includes(kind) && !/^(start|end|cancel) /.test(text);
      if (!isInstant || time === null || time < this.from || time > this.to) return [];
      const [x, length] = [this.x(time), Math.min(text.length, 24) * CHART.letter + 8];
      const begin = x + length > CHART.width ? x - length : x;
      const row = Array.from({ length: LABEL_ROWS }, (_, at) => at).find(at => (ends[at] ?? 0) <= begin);
      const key = `${kind} ${Math.round(x / 2)}`;
      if (row === undefined && marks.has(key)) return [];
      marks.add(key);
      const y = this.top + 10 + (row ?? 0) * 16;
      const mark = shape("g", { class: `instant ${kind}` }, shape("title", {}, `${text} at ${rounded(time)}`),
        shape("line", { x1: x, x2: x, y1: kind === "exogenous" ? 0 : this.top, y2: row === undefined ? y - 4 : y + 12 }));
      if (row !== undefined) {
        ends[row] = begin + length;
        labels.push(this.label(text, length, { class: `label ${kind}`, x: begin + 4, y: y + 10 }));
      }
      mark.onclick = () => this.goTo(step);
      return [mark];
    });
    if (drawn.length === 0) return [];
    labels.push(this.name("steps", this.top + 16));
    this.top += 14 + ends.length * 16;
    return drawn.concat(labels);
  }
}

