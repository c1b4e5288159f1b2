"use strict";

// The buttons are listed, so that Plotly adds none that would send a chart anywhere.
const config = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]] };

for (const frame of document.querySelectorAll("figure")) {
  const chart = frame.querySelector(".chart");
  const views = JSON.parse(frame.querySelector("script").textContent);
  const buttons = [...frame.querySelectorAll(".views button")];
  const show = (chosen) => {
    const { data, layout } = structuredClone(views[chosen]);
    buttons.forEach((button, position) => button.setAttribute("aria-pressed", position === chosen));
    chart.style.height = `${layout.height || 340}px`;
    Plotly.react(chart, data, layout, config);
  };
  buttons.forEach((button, position) => button.addEventListener("click", () => show(position)));
  show(0);
}

for (const filter of document.querySelectorAll(".filter")) {
  filter.addEventListener("input", () => {
    const wanted = filter.value.trim().toLowerCase();
    for (const row of filter.parentElement.querySelectorAll("tbody tr")) {
      row.hidden = ![...row.cells].some((cell) => cell.textContent.toLowerCase().includes(wanted));
    }
  });
}
