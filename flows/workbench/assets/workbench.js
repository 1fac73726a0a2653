// On top of the report's scripts. Pages come whole from the server; this adds charts, uploads and progress.

const byId = (id) => document.getElementById(id);
const POLL_MILLISECONDS = 500;

function takeFiles(drop) {
  const say = (text, failed) => Object.assign(byId("upload"), { textContent: text, className: failed ? "failure" : "" });
  async function answered(request) {
    const response = await request;
    if (!response.ok) throw new Error(response.headers.get("content-type").startsWith("text/plain") ? await response.text() : response.statusText);
    return response;
  }
  async function send(files) {
    if (!files.length) return;
    const { mostBytes, mostFiles } = drop.dataset;
    const large = files.find((file) => file.size > +mostBytes);
    if (large) return say(`${large.name} is larger than ${mostBytes / 1e6} MB. Put it in the workspace's inbox instead.`, true);
    if (files.length > +mostFiles) return say(`Drop at most ${mostFiles} files at a time.`, true);
    try {
      const { batch } = await (await answered(fetch(`${location.origin}${location.pathname}`, { method: "POST" }))).json();
      const address = `${location.origin}${location.pathname}/${batch}`;
      for (const file of files) {
        say(`Sending ${file.name}`);
        await answered(fetch(`${address}?${new URLSearchParams({ name: file.name })}`, { method: "PUT", body: file }));
      }
      say("Reading the files");
      location.assign(address);
    } catch (error) {
      say(`The files did not arrive. ${error.message}`, true);
    }
  }
  byId("files").onchange = (event) => send([...event.target.files]);
  document.ondragover = (event) => (event.preventDefault(), drop.classList.add("over"));
  document.ondragleave = () => drop.classList.remove("over");
  document.ondrop = (event) => (event.preventDefault(), drop.classList.remove("over"), send([...event.dataTransfer.files]));
}

async function follow(job) {
  try {
    const response = await fetch(location.origin + job.dataset.progress);
    const { done, steps } = response.ok ? await response.json() : { done: true };
    if (done) return location.reload();
    if (steps.length && byId("step").textContent !== steps.at(-1)) byId("step").textContent = steps.at(-1);
    byId("steps").replaceChildren(...steps.slice(0, -1).map((step) => element("li", {}, step)));
  } catch {
    byId("step").textContent = "The workbench does not answer. Has it been stopped?";
  }
  setTimeout(follow, POLL_MILLISECONDS, job);
}

/** Lines over days or plans, each of which is named in `labels`. */
function lineChart(holder, labels, series, lines, more = {}) {
  const ticks = (_, places) => places.map((place) => labels[place] ?? "");
  const options = {
    height: 200,
    padding: [10, 34, 0, 0],
    scales: { x: { time: false }, y: { range: (_, low, high) => [Math.min(0, low), 1.06 * Math.max(high, 0) || 1] } },
    axes: [axis({ size: 26, space: 90, incrs: [1, 2, 7, 14, 28, 56, 91], grid: { show: false }, values: ticks }), valueAxis()],
    series: [{}, ...series.map((own) => ({ points: { show: false }, ...own }))],
    ...more,
  };
  chart(holder, options, [labels.map((_, place) => place), ...lines], () => {});
}

function drawItem({ item, start, period, coming, levels, path }) {
  if (item.history?.some((value) => value != null)) {
    historyChart(byId("history"), byId("history-note"), item, item.history, start, period, coming);
  }
  if (path) {
    const edge = { width: 1, stroke: "#0000" };
    const series = [edge, edge, { width: 1, stroke: colour("warm") }, { width: 2.5, stroke: colour("main") }];
    const lines = [path.high, path.low, path.day.map(() => 0), path.expected];
    lineChart(byId("path"), path.day, series, lines, { bands: [{ series: [1, 2], fill: "#1769aa26" }] });
  }
  if (byId("levels")) {
    const paths = uPlot.paths.stepped({ align: 1 });
    const series = [{ paths, stroke: colour("other"), dash: [5, 4], width: 1.5 }, { paths, stroke: colour("main"), width: 2.5, points: { show: true } }];
    lineChart(byId("levels"), levels.day, series, [levels.top, levels.reorder_point]);
  }
}

function drawCurve(holder) {
  const group = JSON.parse(holder.dataset.group);
  const { card, draw, ask } = curveCard(group);
  const slider = byId("along");
  holder.append(card);
  draw();
  const gaps = group.curve.map((point) => Math.abs(point.fill_rate - group.fill_rate));
  slider.value = gaps.indexOf(Math.min(...gaps));
  function move(chosen) {
    const point = group.curve[slider.value];
    ask(point.target);
    slider.ariaValueText = `${shortPercent(point.target)} takes ${money(point.stock_value)}`;
    if (!chosen) return;
    byId("target").value = +(100 * point.target).toFixed(4);
    byId("budget").value = Math.ceil(point.stock_value);
  }
  slider.oninput = () => move(true);
  move(false);
}

document.onsubmit = (event) => {
  const question = event.submitter?.dataset.confirm;
  if (question && !confirm(question)) return event.preventDefault();
  const doing = event.target.dataset.busy;
  if (doing && !byId("busy")) event.target.after(element("p", { id: "busy", className: "busy", role: "status" }, `${doing}…`));
};
window.onpageshow = () => byId("busy")?.remove();
document.querySelector("[data-back]")?.addEventListener("click", () => history.back());
if (byId("drop")) takeFiles(byId("drop"));
if (byId("job")) follow(byId("job"));
if (byId("charts")) drawItem(JSON.parse(byId("charts").dataset.charts));
if (byId("curve")) drawCurve(byId("curve"));
