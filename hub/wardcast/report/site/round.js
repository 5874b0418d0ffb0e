const [HEIGHT, TOP, BOTTOM, RIGHT] = [320, 10, 28, 14];
const known = (value) => value !== null && value !== undefined;
const spoken = (value) => (known(value) ? value.toLocaleString("en", { maximumFractionDigits: value >= 100 ? 0 : 6 }) : "");
const dayOf = (date) => new Date(date).toLocaleDateString("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });
const medianOf = (bands) => bands[Math.floor(bands.length / 2)];

function add(tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  byId("chart").append(element);
}

// The axis holds the reports and the chosen model. Another model that lies far above them runs off the top.
function drawChart(place, chosen) {
  const [chart, width] = [byId("chart"), document.querySelector("h2").clientWidth];
  chart.replaceChildren();
  chart.setAttribute("viewBox", `0 0 ${width} ${HEIGHT}`);
  const shown = chosen ?? place.forecasts.filter(known).map(medianOf);
  const highest = 1.08 * Math.max(...[place.observed, ...shown].flat().filter(known), 0) || 1;
  const step = [1, 2, 5, 10].map((n) => n * 10 ** Math.floor(Math.log10(highest / 6))).find((n) => highest / n <= 6);
  const ticks = Array.from({ length: Math.floor(highest / step) + 1 }, (_, n) => Number((n * step).toPrecision(3)));
  const left = 12 + 7 * Math.max(...ticks.map((tick) => spoken(tick).length));
  const x = (date) => left + ((width - left - RIGHT) * content.dates.indexOf(date)) / (content.dates.length - 1);
  const y = (value) => HEIGHT - BOTTOM - ((HEIGHT - BOTTOM - TOP) * value) / highest;
  const points = (dates, values) => dates.flatMap((date, at) => (known(values[at]) ? [[x(date), y(values[at])]] : []));

  for (const tick of ticks) {
    add("line", { class: "grid", x1: left, x2: width, y1: y(tick), y2: y(tick) });
    add("text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, spoken(tick));
  }
  const apart = Math.ceil((content.dates.length * 70) / width);
  for (const date of content.dates.filter((date, at) => at % apart === 0 && x(date) < width - 22)) {
    add("text", { x: x(date), y: HEIGHT - 8, "text-anchor": "middle" }, dayOf(date));
  }
  for (const bands of place.forecasts.filter(known)) {
    add("polyline", { class: "other", points: points(content.ahead, medianOf(bands)).join(" ") });
  }
  for (const lower of chosen?.length > 1 ? [0, 1] : []) {
    const outline = [...points(content.ahead, chosen[lower]), ...points(content.ahead, chosen[4 - lower]).reverse()];
    add("polygon", { class: "band", points: outline.join(" ") });
  }
  const lines = { chosen: chosen ? points(content.ahead, medianOf(chosen)) : [], observed: points(content.dates, place.observed) };
  for (const [kind, line] of Object.entries(lines)) {
    add("polyline", { class: kind, points: line.join(" ") });
    for (const [cx, cy] of line.length < 40 ? line : []) add("circle", { class: kind, cx, cy, r: 1.6 });
  }
}

function fillTable(id, headers, rows) {
  const table = byId(id);
  table.replaceChildren();
  const head = table.createTHead().insertRow();
  const body = table.createTBody();
  headers.forEach((textContent, at) => head.append(Object.assign(document.createElement("th"), { textContent, className: at ? "number" : "" })));
  for (const cells of rows) {
    const row = body.insertRow();
    cells.forEach((textContent, at) => (Object.assign(row.insertCell(), { textContent, className: at ? "number" : id === "medians" ? "long" : "" }).dataset.label = headers[at]));
  }
}

start(() => {
  const place = content.locations[byId("location").selectedIndex];
  const chosen = place.forecasts[byId("model").selectedIndex];
  byId("series").textContent = `${place.name}, by ${byId("model").value}`;
  byId("remark").textContent = [
    chosen ? "" : "The chosen model has no forecast for this location.",
    chosen?.length === 1 ? "This page has no room for the chosen model's intervals." : "",
    content.left_out ? `It has no room for ${content.left_out} more models.` : "",
  ].join(" ");
  drawChart(place, chosen);
  const interval = (at) => (known(chosen?.[4]?.[at]) ? `${spoken(chosen[0][at])}–${spoken(chosen[4][at])}` : "");
  const reported = (date) => spoken(place.observed[content.dates.indexOf(date)]);
  const byDate = content.ahead.map((date, at) => [dayOf(date), spoken(chosen && medianOf(chosen)[at]), interval(at), reported(date)]);
  fillTable("figures", ["date", "median", "90% interval", "reported"], byDate);
  const steps = [...content.ahead.keys()].filter((at) => content.ahead.length < 8 || at % 7 === 6);
  const byModel = content.models.flatMap((model, rank) =>
    place.forecasts[rank] ? [[model, ...steps.map((at) => spoken(medianOf(place.forecasts[rank])[at]))]] : [],
  );
  fillTable("medians", ["model", ...steps.map((at) => dayOf(content.ahead[at]))], byModel);
});
