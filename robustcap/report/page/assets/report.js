"use strict";

const dataOf = (element) => JSON.parse(element.querySelector("script").textContent);

for (const element of document.querySelectorAll(".network")) new NetworkMap(element, dataOf(element));

// The buttons are listed, so that Plotly adds none that would send a chart anywhere.
const config = { displaylogo: false, modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]] };

/* On a phone, names leave the chart some room, and a finger scrolls the page. */
function narrowed(layout) {
  const shortened = (text) => {
    const letters = text.match(/&#?\w+;|./gsu) ?? [];
    return letters.length > 18 ? `${letters.slice(0, 10).join("")}…${letters.slice(-7).join("")}` : text;
  };
  if (layout.yaxis?.ticktext) layout.yaxis.ticktext = layout.yaxis.ticktext.map(shortened);
  layout.font = { ...layout.font, size: 11 };
  layout.dragmode = false;
}

for (const frame of document.querySelectorAll("figure")) {
  const chart = frame.querySelector(".chart"), views = dataOf(frame);
  const buttons = [...frame.querySelectorAll(".views button")];
  let chosen = 0, width = 0;
  const show = () => {
    width = chart.clientWidth;
    if (!width) return;
    const { data, layout } = structuredClone(views[chosen]);
    buttons.forEach((button, position) => button.setAttribute("aria-pressed", position === chosen));
    frame.querySelectorAll("figcaption").forEach((caption, position) => (caption.hidden = position !== chosen));
    if (width < 420) narrowed(layout);
    // A legend that wraps would otherwise take its rows from the chart.
    const named = layout.showlegend === false ? 0 : data.filter((trace) => trace.name).length;
    layout.height = (layout.height || 340) + 19 * Math.max(Math.ceil(named / Math.floor(width / 150)) - 1, 0);
    // Drawn anew: an update keeps the old width's margins, and lays the legend over the chart.
    Plotly.newPlot(chart, data, { ...layout, width }, { ...config, displayModeBar: width >= 420 && "hover" });
  };
  buttons.forEach((button, position) => button.addEventListener("click", () => ((chosen = position), show())));
  // What is in the appendix is drawn when that opens.
  const refit = () => !frame.closest("details:not([open])") && chart.clientWidth !== width && show();
  new ResizeObserver(() => requestAnimationFrame(refit)).observe(chart);
  frame.closest("details")?.addEventListener("toggle", refit);
  matchMedia("print").addEventListener("change", refit);
  refit();
}

for (const filter of document.querySelectorAll(".filter")) {
  filter.addEventListener("input", () => {
    const wanted = filter.value.trim().toLowerCase();
    for (const row of filter.parentElement.querySelectorAll("tbody tr")) {
      row.hidden = ![...row.cells].some((cell) => cell.textContent.toLowerCase().includes(wanted));
    }
  });
}
