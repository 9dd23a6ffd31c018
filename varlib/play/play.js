// Brings each figure of varlib/play to life. A figure's function takes the controls' values, its
// data and the name of the control that moved. It returns the state that figures.py describes.
(() => {
  const count = (n) => [...Array(n).keys()];
  const sum = (values) => values.reduce((total, value) => total + value, 0);
  const series = (x, f) => ({x, y: x.map(f)});
  const density = (z) => Math.exp(-z * z / 2) / Math.sqrt(2 * Math.PI);

  // The normal distribution function, by its power series.
  function below(z) {
    if (Math.abs(z) > 7) return z > 0 ? 1 : 0;
    let total = z;
    for (let k = 3, term = z; Math.abs(term) > 1e-17; k += 2) total += term *= z * z / k;
    return 0.5 + density(z) * total;
  }

  function quantile(cdf, level) {
    let [low, high] = [-50, 50];
    while (high - low > 1e-10) {
      const middle = (low + high) / 2;
      if (cdf(middle) < level) low = middle; else high = middle;
    }
    return low;
  }

  // The chances of 0, 1, ..., n breaches. They and p are in per cent.
  function binomial(n, p) {
    const logs = [n * Math.log1p(-p / 100)];
    for (let k = 1; k <= n; k++) logs.push(logs[k - 1] + Math.log((n - k + 1) / k * p / (100 - p)));
    return logs.map((log) => 100 * Math.exp(log));
  }

  const figures = {
    mixture({bear, calm, wild, level}) {
      const regimes = [[1 - bear / 100, calm], [bear / 100, wild]], tail = level / 100;
      const mix = (f) => sum(regimes.map(([weight, sd]) => weight * f(sd)));
      const x = count(401).map((i) => i / 20 - 12);
      const part = ([weight, sd]) => series(x, (r) => weight * density(r / sd) / sd);
      const q = quantile((r) => mix((sd) => below(r / sd)), tail);
      const es = -mix((sd) => sd * density(q / sd)) / tail;
      return {
        bull: part(regimes[0]), bear: part(regimes[1]),
        mixed: series(x, (r) => mix((sd) => density(r / sd) / sd)),
        at_var: {x: [q]}, at_es: {x: [es]}, var: q, es,
        normal: Math.sqrt(mix((sd) => sd * sd)) * quantile(below, tail),
      };
    },

    widen({factor, level}, {factors, scores, returns, sigma}) {
      const {q, rates, losses} = scores.find((score) => score.level === level);
      const at = factors.indexOf(factor), days = count(returns.length);
      const limit = (day) => factor * q * sigma[day];
      return {
        returns: {x: days, y: returns}, var: series(days, limit),
        breaches: series(days.filter((day) => returns[day] < limit(day)), (day) => returns[day]),
        rates: {x: factors, y: rates}, at_rate: {x: [factor], y: [rates[at]]},
        losses: {x: factors, y: losses}, at_loss: {x: [factor], y: [losses[at]]},
        rate: rates[at], loss: losses[at],
        excess: 100 * (losses[at] / losses[factors.indexOf(1)] - 1),
      };
    },

    power({days, rate}, data) {
      const [low, high] = data.passes[data.days.indexOf(days)];
      const rejected = (p) => 100 - sum(binomial(days, p).slice(low, high + 1));
      const most = days * Math.max(rate, data.level) / 100;
      const x = count(Math.floor(most + 4 * Math.sqrt(most)) + 2);
      const [ours, correct] = [rate, data.level].map((p) => binomial(days, p));
      const passes = (k) => low <= k && k <= high;
      return {
        passed: series(x.filter(passes), (k) => ours[k]),
        rejected: series(x.filter((k) => !passes(k)), (k) => ours[k]),
        correct: series(x, (k) => correct[k]),
        curve: series(data.rates, rejected), at: series([rate], rejected),
        low, high, power: rejected(rate), size: rejected(data.level),
      };
    },

    contest(chosen, {tables, networks, edge}, moved) {
      if (chosen.first > chosen.last) chosen.first = chosen.last = chosen[moved];
      const {periods, losses} = tables[`${chosen.region} ${chosen.level} ${chosen.window}`];
      const kept = periods.map(([year, spring]) =>
        chosen.first <= year && year <= chosen.last && (!spring || chosen.spring === "Scored"));
      const total = (values) => sum(values.filter((_, i) => kept[i]));
      const rows = Object.keys(losses)
        .map((model) => ({model, gap: 100 * (total(losses[model]) / total(losses.GARCH) - 1)}))
        .sort((a, b) => a.gap - b.gap)
        .map((row, place) => ({...row, place, neural: networks.includes(row.model)}));
      const bars = (wanted, reach) => {
        const some = rows.filter(wanted);
        return {
          x: some.map(({gap}) => Math.max(-reach, Math.min(reach, gap))),
          y: some.map(({place}) => -place),
          text: some.map((row) => fill(row.gap < 0 ? "{model} {gap:.1f}%" : "{model} +{gap:.1f}%", row)),
        };
      };
      return {
        networks: bars((row) => row.neural, edge), others: bars((row) => !row.neural, edge),
        ahead: bars((row) => row.gap < 0, 0), behind: bars((row) => row.gap >= 0, 0),
        winner: rows[0].model, days: total(periods.map((period) => period[2])),
        beating: rows.filter((row) => row.neural && row.gap < 0).length,
        entered: rows.filter((row) => row.neural).length,
      };
    },
  };

  // Python's str.format, for {name} and {name:.2f}.
  const fill = (template, values) => template.replace(/{(\w+)(?::,?\.(\d)f)?}/g, (_, name, digits) =>
    digits === undefined ? values[name] : values[name]
      .toLocaleString("en", {minimumFractionDigits: digits, maximumFractionDigits: digits})
      .replace("-", "−"));

  const add = (parent, tag, properties) =>
    parent.appendChild(Object.assign(document.createElement(tag), properties));

  async function start(live) {
    const spec = JSON.parse(live.querySelector("script").textContent);
    live.replaceChildren();
    live.dataset.figure = spec.name;
    // JupyterLab would take the arrow keys, and move the focus from a control to its cell.
    live.dataset.lmSuppressShortcuts = true;
    for (const type of ["focusin", "mousedown"]) live.addEventListener(type, (event) => event.stopPropagation());
    const [form, numbers, legend, panels] = ["controls", "numbers", "legend", "panels"]
      .map((part) => add(live, "div", {className: `vl-${part}`}));
    Object.assign(panels, {role: "img", ariaLabel: spec.alt});

    const chosen = {}, controls = Object.entries(spec.controls).map(([name, control]) => {
      const label = add(form, "label", {className: control.menu ? "vl-menu" : ""});
      const value = add(add(label, "span", {textContent: `${control.label} `}), "b");
      const input = control.menu ? add(label, "select")
        : add(label, "input", {type: "range", min: 0, max: control.values.length - 1});
      if (control.menu) input.append(...control.shown.map((text, i) => new Option(text, i)));
      input.ariaLabel = control.label;
      input.oninput = () => { chosen[name] = control.values[input.value]; draw(name); };
      chosen[name] = control.start;
      return () => {
        input.value = control.values.indexOf(chosen[name]);
        if (!control.menu) input.ariaValueText = value.textContent = control.shown[input.value];
      };
    });
    const outputs = Object.entries(spec.readouts).map(([label, template]) =>
      [add(add(numbers, "label", {textContent: `${label} `}), "output"), template]);
    for (const [label, [kind, colour]] of Object.entries(spec.legend)) {
      const entry = add(legend, "span");
      add(entry, "i", {className: `vl-${kind}`}).style.color = colour;
      entry.append(label);
    }

    live.renderers = [];
    function draw(moved) {
      const state = figures[spec.name](chosen, spec.data, moved);
      controls.forEach((update) => update());
      for (const [output, template] of outputs) output.value = fill(template, state);
      for (const {name, data_source} of live.renderers) data_source.data = state[name];
    }
    for (const {wide, plot} of spec.panels) {
      const views = await Bokeh.embed.embed_item(plot, add(panels, "div", {className: wide ? "vl-wide" : ""}));
      live.renderers.push(...views.roots[0].model.renderers);
    }
    draw();
    live.parentElement.classList.add("vl-ready");
  }

  Bokeh.set_log_level("warn");
  window.varlibPlay = () => document.querySelectorAll(".vl-live:not([data-figure])").forEach(start);
})();
