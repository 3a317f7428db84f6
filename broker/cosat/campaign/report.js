// Draws each .plot from the JSON that follows it: an envelope over time, or a histogram.

const BLUE = "#0072b2";
const LIMIT = { color: "#c0292d", dash: "dash", width: 1.3 };

function envelope(plot) {
  const edge = (y) => ({ x: plot.t, y, mode: "lines", line: { width: 0 }, showlegend: false, name: "" });
  const band = (low, high, name, fillcolor) => [
    edge(low),
    { ...edge(high), fill: "tonexty", fillcolor, name, showlegend: true },
  ];
  return {
    data: [
      ...band(plot.least, plot.greatest, "all cases", "#0072b22a"),
      ...band(plot.low, plot.high, "5 to 95 %", "#0072b255"),
      { x: plot.t, y: plot.median, mode: "lines", name: "median", line: { color: BLUE, width: 1.6 } },
    ],
    shapes: plot.limits.map((y) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: LIMIT })),
    titles: [plot.axis, plot.unit],
  };
}

function histogram(plot) {
  const width = plot.edges[1] - plot.edges[0];
  const x = plot.counts.map((_, index) => plot.edges[index] + width / 2);
  const marker = { color: BLUE, line: { color: "white", width: 1 } };
  return {
    data: [{ type: "bar", x, y: plot.counts, width, marker, showlegend: false }],
    shapes: plot.limits.map((x) => ({ type: "line", yref: "paper", y0: 0, y1: 1, x0: x, x1: x, line: LIMIT })),
    titles: [plot.unit, "cases"],
  };
}

(async () => {
  for (const element of document.querySelectorAll(".plot")) {
    const plot = JSON.parse(element.nextElementSibling.textContent);
    const { data, shapes, titles } = plot.counts ? histogram(plot) : envelope(plot);
    const [xaxis, yaxis] = titles.map((text) => ({ title: { text, standoff: 5 }, gridcolor: "#e8ebef", automargin: true, exponentformat: "e" }));
    const layout = {
      margin: { l: 56, r: 8, t: 26, b: 36 },
      font: { family: "system-ui, sans-serif", size: 12 },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      shapes,
      xaxis,
      yaxis,
    };
    await Plotly.newPlot(element, data, layout, { responsive: true, displayModeBar: false });
  }
  document.body.dataset.ready = "true";
})();
