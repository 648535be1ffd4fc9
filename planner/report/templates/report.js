// A chart is drawn when it is unfolded, and again whenever its size changes.
function draw() {
  for (const chart of document.querySelectorAll(".chart")) {
    if (chart.closest("details:not([open])")) continue;
    const size = `${chart.clientWidth} ${chart.clientHeight}`;
    if (chart.dataset.drawn === size) continue;
    chart.dataset.drawn = size;
    const { data, layout } = JSON.parse(chart.dataset.figure);
    Object.assign(layout, { width: chart.clientWidth, height: chart.clientHeight });
    Plotly.newPlot(chart, data, layout, { displayModeBar: false });
  }
}

for (const event of ["beforeprint", "afterprint"]) {
  addEventListener(event, () => {
    document.body.classList.toggle("printing", event === "beforeprint");
    draw();
  });
}
addEventListener("resize", draw);
document.addEventListener("toggle", draw, true);
draw();
