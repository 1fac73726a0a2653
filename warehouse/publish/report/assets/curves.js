// Stock value against fill rate for each group, and what another target would cost.

const FIRST_QUESTION = 0.97;

function showCurves(groups) {
  if (!groups.length) return;
  const cards = groups.map((group) => curveCard(group));
  // Measure only once all cards stand in the grid.
  document.getElementById("curves").append(...cards.map(({ card }) => card));
  cards.forEach(({ draw }) => draw());
  const targets = [...new Set(groups.flatMap(({ curve }) => curve.map(({ target }) => target)))];
  targets.sort((one, other) => one - other);
  const buttons = targets.map((target) => element("button", { onclick: () => ask(target) }, shortPercent(target)));
  document.getElementById("targets").append(...buttons);

  function ask(target) {
    buttons.forEach((button, place) => (button.ariaPressed = targets[place] === target));
    cards.forEach((card) => card.ask(target));
    const able = groups.filter((group) => pointAt(group, target));
    const sum = (value) => able.reduce((total, group) => total + value(group), 0);
    const then = sum((group) => pointAt(group, target).stock_value);
    const where = able.length < groups.length
      ? `in the ${able.length} of these ${groups.length} groups that can reach it`
      : groups.length > 1 ? `in all ${groups.length} groups below` : "in the group below";
    document.getElementById("what-if").replaceChildren(
      `A target of ${shortPercent(target)} ${where} would take ${money(then)} in stock: `,
      element("b", {}, difference(then, sum((group) => group.stock_value))),
      ".",
    );
  }
  ask(targets.includes(FIRST_QUESTION) ? FIRST_QUESTION : targets.at(-1));
}

const pointAt = (group, target) => group.curve.find((point) => point.target === target);

function difference(then, now) {
  if (Math.abs(then - now) < 0.005) return "the same as this plan";
  return `${money(Math.abs(then - now))} ${then > now ? "more" : "less"} than this plan`;
}

function curveCard(group) {
  const sampled = group.curve.some((point) => point.sampled);
  // Floors give several low targets the same levels, and so the same place on the axis.
  const place = (point) => Math.round(point.fill_rate * 1e6) / 1e6;
  const chosen = group.fill_rate == null ? null : place(group);
  const points = new Map(group.curve.map((point) => [place(point), point]));
  const rates = [...new Set([...points.keys(), chosen ?? place(group.curve[0])])].sort((one, other) => one - other);
  const isOnCurve = !sampled && group.status === "ok" && ["target_fill_rate", "budget"].includes(group.objective);
  const line = (name) => rates.map((rate) => (points.get(rate) ?? (isOnCurve ? group : {}))[name] ?? null);
  const only = (at, value) => rates.map((rate) => (rate === at ? value : null));
  const lines = [line("uniform_stock_value"), line("stock_value"), only(chosen, group.stock_value)];

  const holder = element("div", { className: "plot", role: "img", ariaLabel: "Stock value against fill rate" });
  const answer = element("p", { className: "answer" });
  const now = `This plan: ${money(group.stock_value)}${chosen == null ? "" : ` for ${percent(chosen)}`}`;
  const weights = { equal: "items counted alike", custom: "own weights" }[group.weights] ?? `by ${group.weights}`;
  const basis = element("small", {}, `${now}, ${weights}${sampled ? "; curve from a sample" : ""}`);
  const card = element("div", { className: "card" }, element("h3", {}, group.group), basis, holder, answer);
  let plot, asked;

  function say(point) {
    if (!point) return answer.replaceChildren(`${shortPercent(asked)} is out of this group's reach.`);
    const overshoot = point.fill_rate - point.target >= 0.001 ? ` (gives ${percent(point.fill_rate)})` : "";
    answer.replaceChildren(
      `${shortPercent(point.target)}${overshoot} takes ${money(point.stock_value)}: `,
      element("b", {}, difference(point.stock_value, group.stock_value)),
    );
  }

  function draw() {
    const options = {
      height: 180,
      padding: [10, 16, 0, 0],
      scales: {
        x: { time: false, range: [Math.max(0, Math.min(rates[0], 0.99) - 0.005), 1] },
        y: { range: (_, low, high) => [0, 1.06 * high || 1] },
      },
      axes: [axis({ size: 26, values: (_, ticks) => ticks.map(shortPercent) }), valueAxis()],
      series: [
        {},
        { stroke: colour("other"), width: 1.5, dash: [5, 4], spanGaps: true, points: { show: false } },
        { stroke: colour("main"), fill: "#1769aa14", width: 2, spanGaps: true, points: { show: false } },
        { stroke: colour("chosen"), points: { show: true, size: 10, fill: colour("chosen") } },
        { stroke: colour("warm"), points: { show: true, size: 15, width: 2, fill: "#0000" } },
      ],
    };
    const pointed = (index) => asked && say(points.get(rates[index]) ?? pointAt(group, asked));
    plot = chart(holder, options, [rates, ...lines, only(null)], pointed);
  }

  function ask(target) {
    asked = target;
    const point = pointAt(group, target);
    plot.setData([rates, ...lines, point ? only(place(point), point.stock_value) : only(null)]);
    say(point);
  }
  return { card, draw, ask };
}
