// Draws each .plot from the JSON that follows it, and keeps all the time axes together.

// Okabe and Ito's palette, which people with any kind of colour vision can tell apart.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
const duration = Number(document.getElementById("run").dataset.duration);
const WHOLE_RUN = [0, duration * 1.01];
// A dotted line for each event, with its number in the table of events.
const eventMarks = () =>
  JSON.parse(document.getElementById("run").dataset.events).map((t, index) => ({
    type: "line",
    x0: t,
    x1: t,
    yref: "paper",
    y0: 0,
    y1: 1,
    line: { color: "#7a4fb0", dash: "dot", width: 1.2 },
    label: { text: `${index + 1}`, textposition: "end", textangle: 0, xanchor: "left", yanchor: "top", font: { color: "#7a4fb0" } },
  }));
const drawn = [];
let range = WHOLE_RUN;

function traces(plot) {
  const lines = Object.entries(plot.lines).map(([name, y]) => ({
    name,
    x: plot.t,
    y,
    mode: plot.dots ? "lines+markers" : "lines",
    marker: { size: 4 },
    line: { width: 1.3, shape: plot.stairs ? "hv" : "linear" },
    hovertemplate: `%{y:.6g} ${plot.unit.replaceAll("%{", "%&#123;")}`,
  }));
  if (plot.limits) {
    Object.assign(lines[0], { line: { width: 1, color: "#b4bcc7" }, hoverinfo: "skip", hovertemplate: null });
    Object.assign(lines[1], { name: "measured", line: { width: 1.3, color: COLOURS[0] } });
    for (const limit of plot.limits) {
      const line = { color: "#c0292d", dash: "dash", width: 1.3 };
      lines.push({ name: "limit", x: plot.window, y: [limit, limit], mode: "lines", line });
    }
  }
  if (plot.worst) {
    const marker = { size: 9, color: plot.worst.passed ? "#17794a" : "#c0292d" };
    lines.push({ name: "reported", x: [plot.worst.t], y: [plot.worst.value], mode: "markers", marker });
  }
  return lines;
}

async function draw(element) {
  const plot = JSON.parse(element.nextElementSibling.textContent);
  const data = traces(plot);
  const axis = { gridcolor: "#e8ebef", zerolinecolor: "#c9cfd8", exponentformat: "e", automargin: true };
  const layout = {
    margin: { l: 64, r: 8, t: 26, b: 36 },
    font: { family: "system-ui, sans-serif", size: 12 },
    shapes: eventMarks(),
    colorway: COLOURS,
    hovermode: "x unified",
    showlegend: data.length > 1,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    xaxis: { ...axis, title: { text: "time (s)", standoff: 4 }, range: [...range], exponentformat: "none" },
    yaxis: { ...axis, title: { text: plot.unit, standoff: 6 } },
  };
  // What a check leaves out may be far larger than what it judges, and would flatten that.
  if (plot.ceiling) layout.yaxis.range = [0, plot.ceiling];
  const config = {
    responsive: true,
    displaylogo: false,
    doubleClick: "autosize",
    modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]],
  };
  await Plotly.newPlot(element, data, layout, config);
  element.on("plotly_relayout", (change) => {
    if (change["xaxis.autorange"]) showRange(WHOLE_RUN);
    else if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) showRange([...element.layout.xaxis.range]);
  });
  drawn.push(element);
}

// Between plots the page gets a turn, so that it answers the user while the rest are drawn.
const pause = () => new Promise((resume) => setTimeout(resume));

async function showRange(wanted) {
  range = wanted;
  const distance = (element) => Math.abs(element.getBoundingClientRect().top - innerHeight / 2);
  for (const element of drawn.toSorted((a, b) => distance(a) - distance(b))) {
    if (range !== wanted) return;
    await Plotly.relayout(element, { "xaxis.range": [...wanted] });
    await pause();
  }
}

(async () => {
  for (const element of document.querySelectorAll(".plot")) {
    await draw(element);
    await pause();
  }
  document.body.dataset.ready = "true";
})();
