// Draws degrees of belief against the steps. Where a degree has only bounds, both are drawn, with dashes.
class BeliefChart extends Chart {
  constructor({ beliefs, rows }, goTo) {
    const curves = beliefs.curves.map(({ atom, bounds }) => {
      const line = side => bounds.map((pair, step) => [step, pair[side], pair[0] === pair[1]]);
      const hasBounds = bounds.some(pair => pair[0] !== pair[1]);
      return { atom, points: hasBounds ? [...line(0), null, ...line(1)] : line(0), range: [0, 1] };
    });
    const times = beliefs.curves[0].bounds.map((_, step) => step);
    const steps = rows.slice(0, times.length).map(row => ({ ...row, text: [row.text, ...row.seen ?? []].join(" ") }));
    super({ chart: { times, curves, bars: [], is_whole: true, axis: "step" }, rows: steps }, goTo);
    this.picture.setAttribute("aria-label", "Degrees of belief against the steps");
    const cut = beliefs.is_whole ? "" : " Some atoms or later steps are left out.";
    this.parts = [this.picture, element("p", { className: "note" },
      `Degrees of belief after each step. Dashes are bounds, where something has no probability.${cut}`)];
  }
}
