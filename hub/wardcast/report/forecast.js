"use strict";
const content = JSON.parse(document.getElementById("content").textContent);
const picker = document.getElementById("location");
const PRINTED = document.body.matches(".crowded") ? { width: 880, height: 230 } : { width: 680 };
let size = {};

function show() {
  for (const part of document.querySelectorAll("[data-location]")) part.hidden = part.dataset.location !== picker.value;
  for (const plot of document.querySelectorAll("[data-figure]")) {
    if (plot.closest("[hidden], details:not([open])")) continue;
    const { data, layout } = structuredClone(content.figures[plot.dataset.figure]);
    Plotly.react(plot, data, { ...layout, autosize: !size.width, ...size }, { responsive: true, displayModeBar: false });
  }
}

picker.addEventListener("change", show);
document.querySelector(".method").addEventListener("toggle", show);
document.getElementById("save").addEventListener("click", () => {
  // The mark in front tells a spreadsheet that the text is UTF-8.
  const href = URL.createObjectURL(new Blob(["\ufeff", content.csv], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: content.file }).click();
});
for (const [event, chosen] of [["beforeprint", PRINTED], ["afterprint", {}]]) {
  addEventListener(event, () => {
    size = chosen;
    show();
  });
}
show();
