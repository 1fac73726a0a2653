// One item: its rule in words, its history and forecast, and its exceptions.

const PERIOD_DAYS = { day: 1, week: 7, month: 365.25 / 12 };
const METHODS = {
  moving_average: "average of the last periods", ses: "average, recent periods most", holt: "follows a trend",
  winters: "follows trend and season", regression: "fitted line", croston: "how often and how much",
  sba: "how often and how much", tsb: "falls while nothing sells", arima: "statistical model", given: "given by you",
};
const PATTERNS = {
  smooth: "regularly, similar amounts", erratic: "regularly, varying amounts",
  intermittent: "with gaps, similar amounts", lumpy: "with gaps, varying amounts",
};
const FEWEST_PERIODS = 13;
let itemPlot = null;

async function showItem(row, { items, exceptions, period, block }) {
  const item = Object.fromEntries(Object.entries(items).map(([name, values]) => [name, values[row]]));
  const past = await unpack(`history-${Math.floor(row / block)}`);
  const history = past?.history[row % block] ?? [];
  const isKnown = history.some((value) => value != null);
  const holder = element("div", { className: "plot", role: "img", ariaLabel: "Demand and forecast" });
  const caption = element("p", { className: "note" }, "This plan holds no demand history for the item.");
  const messages = exceptions.message.filter(
    (_, at) => exceptions.item[at] === item.item && exceptions.location[at] === item.location,
  );
  const labels = [item.description, item.group, item.supplier, item.abc && `class ${item.abc}`];
  const dialog = document.getElementById("item");
  dialog.replaceChildren(
    element(
      "div",
      {},
      element("form", { method: "dialog" }, element("button", {}, "Close")),
      element("h2", { id: "item-name" }, item.location ? `${item.item} at ${item.location}` : item.item),
      element("small", {}, labels.filter(Boolean).join(" · ")),
      element("p", { className: "rule" }, orderingRule(item)),
      holder,
      caption,
      element("dl", { className: "facts" }, ...itemFacts(item, period)),
      ...messages.map((message) => element("p", { className: "caution" }, message)),
    ),
  );
  dialog.onclick = (event) => event.target === dialog && dialog.close();
  dialog.showModal();
  itemPlot?.destroy();
  itemPlot = isKnown ? historyChart(holder, caption, item, history, past.start[row % block], period) : null;
}

function orderingRule(item) {
  if (item.discontinued) return `No longer ordered: ${item.status}.`;
  if (item.reorder_point == null) return `Keep ${level(item.order_up_to)} in stock or on order.`;
  if (item.reorder_point === -1 && (item.order_up_to ?? item.order_quantity - 1) === 0) {
    return "Not stocked: order only what customers are waiting for.";
  }
  const lots = item.order_quantity === 1 ? "units" : `lots of ${level(item.order_quantity)}`;
  const size = item.policy === "lots" ? `the fewest ${lots} that lift it above` : `up to ${level(item.order_up_to)}`;
  const cap = item.order_cap == null ? "" : `, at most ${level(item.order_cap)} at a time`;
  return `When the inventory position is at or below ${level(item.reorder_point)}, order ${size}${cap}.`;
}

function itemFacts(item, period) {
  const days = (value) => (value == null ? "" : `${about(value)} day${value === 1 ? "" : "s"}`);
  const facts = {
    "Fill rate": percent(item.fill_rate),
    "Stock value": money(item.stock_value),
    "Mean stock": about(item.on_hand),
    "Safety stock": about(item.safety_stock),
    "Unit cost": item.unit_cost < 1 ? about(item.unit_cost) : cents(item.unit_cost),
    [`Forecast, next ${period}`]: about(item.forecast),
    "Forecast method": METHODS[item.forecast_method] ?? words(item.forecast_method),
    "Sells": PATTERNS[item.pattern],
    "Lead time": days(item.lead_time_days),
    "Review": item.review_days === 0 ? "continuous" : days(item.review_days),
  };
  return Object.entries(facts)
    .filter(([, value]) => value)
    .map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value)));
}

/** Bars of past demand, then the forecast: by period if that is given, or else the rate that the
 * levels rest on, over lead time plus review. */
function historyChart(holder, caption, item, kept, start, period, coming = null) {
  // Most of the time before a new item's first row is left out.
  const firstKnown = kept.findIndex((value) => value != null);
  const skipped = Math.max(0, Math.min(firstKnown, kept.length - FEWEST_PERIODS));
  const history = kept.slice(skipped);
  const days = PERIOD_DAYS[period];
  const rate = item.demand_per_day * days;
  const deviation = item.demand_sd_per_day * Math.sqrt(days);
  const ahead = coming?.mean.length ?? Math.max(2, Math.ceil((item.lead_time_days + item.review_days) / days));
  const places = Array.from({ length: history.length + ahead }, (_, place) => place);
  const future = (values, value) => places.map((place) => (place < history.length ? null : (values?.[place - history.length] ?? value)));
  const lines = [future(coming?.q95, rate + deviation), future(coming?.q05, Math.max(0, rate - deviation)), future(coming?.mean, rate)];
  const dateAt = (place) => {
    const date = new Date(start);
    if (period === "month") date.setUTCMonth(date.getUTCMonth() + skipped + place);
    else date.setUTCDate(date.getUTCDate() + (skipped + place) * days);
    return date.toISOString().slice(0, period === "month" ? 7 : 10);
  };
  const legend = `Bars: demand by ${period}; grey where it is unknown. Line: ` + (coming
    ? "the forecast, with the range that holds demand nine times in ten."
    : `the ${about(rate)} a ${period} planned for lead time plus review, with one standard deviation either side.`);
  const readout = element("b", { className: "readout" }, "\u00a0");
  caption.replaceChildren(readout, element("br"), legend);
  const pointed = (place) => {
    const value = place < history.length ? about(history[place]) || "unknown" : `${about(lines[2][place])} planned`;
    readout.textContent = place == null ? "\u00a0" : `${dateAt(place)}: ${value}`;
  };
  const top = 1.06 * Math.max(...lines[0], ...lines[2], ...history) || 1;
  const bottom = Math.min(0, ...history);
  const bare = { width: 0, points: { show: false } };
  const bars = (width) => uPlot.paths.bars({ size: [width, Infinity] });
  const options = {
    height: 250,
    padding: [10, 34, 0, 0],
    cursor: { y: false, drag: { x: false, y: false }, points: { show: false } },
    scales: { x: { time: false, range: [-0.6, places.length - 0.4] }, y: { range: [bottom, top] } },
    axes: [
      axis({ size: 26, space: 90, incrs: [1, 2, 3, 6, 13, 26, 52, 104, 365], grid: { show: false }, values: (_, ticks) => ticks.map(dateAt) }),
      valueAxis(),
    ],
    series: [
      {},
      { ...bare, fill: "#edf0f4", paths: bars(1) },
      { ...bare, fill: colour("main"), paths: bars(0.75) },
      { ...bare, width: 1, stroke: "#0000" },
      { ...bare, width: 1, stroke: "#0000" },
      { ...bare, width: 2.5, stroke: colour("chosen") },
    ],
    bands: [{ series: [3, 4], fill: "#0d8a6330" }],
  };
  const data = [
    places,
    places.map((place) => (history[place] === null ? top : null)),
    places.map((place) => history[place] ?? null),
    ...lines,
  ];
  return chart(holder, options, data, pointed);
}
