const charts = [...document.querySelectorAll(".chart")];

// Put each label in the first free spot around its point. One that finds none is left to hovering.
function placeLabels(chart, labels) {
  const area = chart.querySelector(".nsewdrag");
  const [width, height] = ["width", "height"].map((side) => Number(area.getAttribute(side)));
  const [[left, right], [bottom, top]] = [chart.layout.xaxis.range, chart.layout.yaxis.range];
  const points = labels.map(({ x, y }) => [
    ((x - left) / (right - left)) * width,
    ((top - y) / (top - bottom)) * height,
  ]);
  const taken = points.map(([x, y]) => [x, y, 5, 5]);
  const isFree = ([x, y, w, h]) =>
    x >= w && x + w <= width && y >= h && y + h <= height &&
    taken.every(([a, b, c, d]) => Math.abs(x - a) >= w + c || Math.abs(y - b) >= h + d);
  const annotations = labels.flatMap((label, index) => {
    const [x, y] = points[index];
    const half = 3.6 * label.text.length + 3;
    for (const reach of label.far ? [6, 22, 44, 70] : [6, 22]) {
      for (const [dx, dy] of [[1, 0], [-1, 0], [1, -1], [1, 1], [0, -1], [0, 1], [-1, -1], [-1, 1]]) {
        const box = [x + dx * (half + reach), y + dy * (dx ? reach : reach + 8), half, 7];
        if (!isFree(box)) continue;
        taken.push(box);
        return {
          x: label.x, y: label.y, ax: box[0] - x, ay: box[1] - y,
          text: label.bold ? `<b>${label.text}</b>` : label.text, font: { size: 11 }, borderpad: 0, bgcolor: "#fff",
          arrowhead: 0, arrowwidth: 0.7, standoff: 5, arrowcolor: reach > 6 ? "#8a939e" : "rgba(0,0,0,0)",
        };
      }
    }
    return [];
  });
  const fixed = { "xaxis.range": [left, right], "yaxis.range": [bottom, top] };
  Plotly.relayout(chart, { annotations, ...fixed });
}

function draw() {
  for (const chart of charts) {
    const size = `${chart.clientWidth} ${chart.clientHeight}`;
    if (chart.closest("details:not([open])") || chart.dataset.drawn === size) continue;
    chart.dataset.drawn = size;
    const { data, layout, labels } = JSON.parse(chart.dataset.figure);
    Object.assign(layout, { width: chart.clientWidth, height: chart.clientHeight });
    Plotly.newPlot(chart, data, layout, { displayModeBar: false });
    if (labels) placeLabels(chart, labels);
  }
}

let unfolded = [];
addEventListener("beforeprint", () => {
  unfolded = [...document.querySelectorAll("details:not([open])")];
  unfolded.forEach((part) => (part.open = true));
  document.body.classList.add("printing");
  draw();
});
addEventListener("afterprint", () => {
  unfolded.forEach((part) => (part.open = false));
  document.body.classList.remove("printing");
  draw();
});
addEventListener("resize", draw);
document.addEventListener("toggle", draw, true);
draw();
