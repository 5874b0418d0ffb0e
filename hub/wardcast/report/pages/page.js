const picks = content.picks;
const chosen = (id) => Number(byId(id).value);
const LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

// The reverse of `packed` in packing.py.
function unpacked([columns, unit, steps, text]) {
  const [whole, numbers] = [[], []];
  let [code, weight] = [0, 1];
  for (const letter of text) {
    const digit = LETTERS.indexOf(letter);
    code += (digit % 32) * weight;
    weight *= 32;
    if (digit >= 32) continue;
    const at = whole.length;
    const above = (place) => whole[place - columns] ?? 0;
    const guess = above(at) + (at % columns ? whole[at - 1] - above(at - 1) : 0);
    whole.push(code ? guess + (code % 2 ? (code - 1) / 2 : -code / 2) : 0);
    numbers.push(code ? unit * Math.sinh(whole[at] / steps) : NaN);
    [code, weight] = [0, 1];
  }
  return numbers;
}

function drawFans() {
  const [target, location, origin] = ["target", "location", "origin"].map(chosen);
  const fan = structuredClone(content.fan);
  const dates = picks.horizons.map((horizon) => picks.dates[picks.originIndexes[origin] + horizon]);
  const absent = [];
  [chosen("model"), chosen("other")].forEach((model, place) => {
    const traces = fan.data.slice(3 * place, 3 * place + 3);
    traces.forEach((trace) => (trace.visible = model >= 0));
    if (model < 0) return;
    const held = unpacked(picks.bands[target][model][location]).slice(origin * dates.length * 5);
    const steps = [...dates.keys()].filter((step) => !Number.isNaN(held[5 * step + 2]));
    const level = (index) => steps.map((step) => held[5 * step + index]);
    const x = steps.map((step) => dates[step]);
    for (const low of [0, 1]) {
      Object.assign(traces[low], { x: [...x, ...[...x].reverse()], y: [...level(low), ...level(4 - low).reverse()] });
    }
    Object.assign(traces[2], { x, y: level(2), name: escaped(picks.models[model]) });
    if (!steps.length) absent.push(`${picks.models[model]} made no forecast here.`);
  });
  const observed = fan.data[6];
  const [first, last] = [picks.dates[picks.originIndexes[origin] - picks.history], dates.at(-1)];
  const points = picks.observed[target][location].map((y, i) => [picks.dates[picks.firstObserved + i], y]);
  const shown = points.filter(([date]) => date >= first && date <= last);
  Object.assign(observed, { x: shown.map(([date]) => date), y: shown.map(([, y]) => y) });
  fan.layout.yaxis.title.text = escaped(content.targets[target]);
  fan.layout.yaxis.hoverformat = `,.${picks.digits}~r`;
  byId("absent").textContent = absent.join(" ");
  draw(byId("fan"), fan);
}

// Figures are drawn as they come into view, so that a large report opens at once.
const plots = [...document.querySelectorAll(".plot")];
const exhibitOf = (plot) => content.exhibits[chosen("target")][plot.dataset.figure];
const watcher = new IntersectionObserver(
  (entries) => {
    for (const { target: plot } of entries.filter((entry) => entry.isIntersecting)) {
      watcher.unobserve(plot);
      if (exhibitOf(plot)) draw(plot, exhibitOf(plot).figure);
    }
  },
  { rootMargin: "300px" },
);

function drawExhibits() {
  watcher.disconnect();
  for (const plot of plots) {
    const exhibit = exhibitOf(plot);
    plot.parentElement.hidden = !exhibit;
    if (!exhibit) continue;
    plot.parentElement.querySelector(".note").textContent = exhibit.note;
    if (printing) {
      draw(plot, exhibit.figure);
    } else {
      fitted(plot, exhibit.figure);
      watcher.observe(plot);
    }
  }
}

function nameChoices() {
  const target = content.targets[chosen("target")];
  const names = { target, series: target + picks.places[chosen("location")], origin: picks.origins[chosen("origin")] };
  for (const [kind, name] of Object.entries(names)) {
    for (const gap of document.querySelectorAll(`span.${kind}`)) gap.textContent = name;
  }
}

function offer(id, names, selected, offset = 0) {
  byId(id).append(...names.map((name, index) => new Option(name, index + offset)));
  byId(id).value = selected;
  byId(id).parentElement.hidden = names.length === 1;
}

offer("target", content.targets, 0);
offer("location", picks.locations, 0);
offer("origin", picks.origins, picks.origins.length - 1);
offer("model", picks.models, 0);
offer("other", ["nothing", ...picks.models], -1, -1);

// Paper gets all that is folded away.
addEventListener("beforeprint", () => {
  const folded = document.querySelectorAll("details:not([open])");
  for (const details of folded) details.open = true;
  addEventListener("afterprint", () => folded.forEach((details) => (details.open = false)), { once: true });
});

start(() => {
  nameChoices();
  drawExhibits();
  drawFans();
});
