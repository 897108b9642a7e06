// Plays back the tape that tape.py recorded, and draws the result. No model is written here.
(() => {
  "use strict";

  // Stirling's series, after the recurrence has carried x to where that series is accurate.
  function gammaln(x) {
    if (x < 0) return Math.log(Math.PI / Math.abs(Math.sin(Math.PI * x))) - gammaln(1 - x);
    let shift = 0;
    for (; x < 15; x++) shift += Math.log(x);
    const r = 1 / (x * x);
    const series = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r / 1680))) / x;
    return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + series - shift;
  }

  // As in NumPy, a remainder takes the divisor's sign, and halves round to the even number.
  const remainder = (a, b) => (a % b !== 0 && a < 0 !== b < 0 ? (a % b) + b : a % b);
  const rint = (a) => (Math.abs(a % 1) === 0.5 ? 2 * Math.round(a / 2) : Math.round(a));

  // Any name that is missing here is the same in Math.
  const ELEMENTWISE = {
    absolute: Math.abs,
    add: (a, b) => a + b,
    arccos: Math.acos,
    arcsin: Math.asin,
    arctan: Math.atan,
    divide: (a, b) => a / b,
    equal: (a, b) => a === b,
    expit: (a) => 1 / (1 + Math.exp(-a)),
    floor_divide: (a, b) => Math.round((a - remainder(a, b)) / b),
    gammaln,
    greater: (a, b) => a > b,
    greater_equal: (a, b) => a >= b,
    isfinite: Number.isFinite,
    less: (a, b) => a < b,
    less_equal: (a, b) => a <= b,
    logaddexp: (a, b) =>
      a === b ? a + Math.LN2 : Math.max(a, b) + Math.log1p(Math.exp(-Math.abs(a - b))),
    logical_and: (a, b) => a !== 0 && b !== 0,
    logical_not: (a) => a === 0,
    logical_or: (a, b) => a !== 0 || b !== 0,
    maximum: Math.max,
    minimum: Math.min,
    multiply: (a, b) => a * b,
    negative: (a) => -a,
    not_equal: (a, b) => a !== b,
    power: (a, b) => (a === 1 ? 1 : a ** b),
    remainder,
    rint,
    square: (a) => a * a,
    subtract: (a, b) => a - b,
    where: (test, a, b) => (test !== 0 ? a : b),
    xlogy: (a, b) => (a === 0 ? 0 : a * Math.log(b)),
  };
  const elementwise = (name) => ELEMENTWISE[name] ?? Math[name];
  const at = (array, i) => array[i % array.length];
  const longest = (arrays) =>
    arrays.every((array) => array.length) ? Math.max(...arrays.map((array) => array.length)) : 0;
  const range = (length, make) => Array.from({ length }, (_, i) => make(i));

  const STEPS = {
    data(_, kind, text, low, unit) {
      const { buffer } = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
      const raw = new { f8: Float64Array, f4: Float32Array, u2: Uint16Array }[kind](buffer);
      return Array.from(raw, (value) => low + unit * value);
    },
    strided: (_, first, shape, strides) =>
      shape.reduce(
        (starts, size, axis) => starts.flatMap((start) => range(size, (i) => start + i * strides[axis])),
        [first],
      ),
    take: ([values, indices]) => indices.map((i) => values[i]),
    join: (arrays) => arrays.flat(),
    accumulate([values], name, run) {
      const combine = elementwise(name);
      let total;
      return values.map((value, i) => (total = i % run ? +combine(total, value) : value));
    },
    reduce: (arrays, name, run) =>
      STEPS.accumulate(arrays, name, run).filter((_, i) => i % run === run - 1),
  };

  // Steps with no inputs never change, so `results` keeps them from one call to the next.
  function play(steps, sliders, results) {
    steps.forEach(([operation, inputs, ...details], place) => {
      const arrays = inputs.map((input) => results[input]);
      if (operation === "slider") {
        results[place] = [sliders[details[0]]];
      } else if (operation in STEPS) {
        if (inputs.length || !results[place]) results[place] = STEPS[operation](arrays, ...details);
      } else {
        const apply = elementwise(operation);
        results[place] = range(longest(arrays), (i) => +apply(...arrays.map((a) => at(a, i))));
      }
    });
  }

  // Words only ever enter the page as text nodes, never as markup.
  function fill(node, attributes, children) {
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.append(...children);
    return node;
  }
  const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
  const svg = (tag, attributes, ...children) =>
    fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

  function format(value, digits) {
    if (!Number.isFinite(value)) return "undefined";
    const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
    return value.toLocaleString("en-GB", options).replace(/^-(?=[0.]*$)/, "").replace("-", "−");
  }

  // Draws the axes at the page's own pixel size, so that their text stays legible on a phone.
  function drawAxes(plot, data, width) {
    const height = Math.round(Math.min(300, Math.max(210, 0.48 * width)));
    const left = 12 + 7.5 * Math.max(...data.y.ticks.map(([, text]) => text.length));
    const [right, top, bottom] = [width - 14, 8, height - 24];
    const scale = ([low, high], from, to) => (value) =>
      +Math.max(-1e6, Math.min(1e6, from + ((value - low) / (high - low)) * (to - from))).toFixed(2);
    const [x, y] = [scale(data.x.ends, left, right), scale(data.y.ends, bottom, top)];
    const needed = data.x.ticks.reduce((sum, [, text]) => sum + 7.5 * text.length + 10, 0);
    const xTicks = data.x.ticks.filter((_, i) => needed < right - left || i % 2 === 0);
    // A nested svg clips what it holds. It is a little wider than the axes, for dots on their edge.
    const box = { x: left - 5, y: top - 5, width: right - left + 10, height: bottom - top + 10 };
    const marks = svg("svg", { ...box, viewBox: Object.values(box).join(" "), class: "vbg-marks" });
    plot.setAttribute("viewBox", `0 0 ${width} ${height}`);
    plot.replaceChildren(
      ...data.y.ticks.flatMap(([value, text]) => [
        svg("path", { class: "vbg-grid", d: `M${left},${y(value)}H${right}` }),
        svg("text", { class: "vbg-y-tick", x: left - 7, y: y(value), dy: "0.35em" }, text),
      ]),
      ...xTicks.flatMap(([value, text]) => [
        svg("path", { class: "vbg-axis", d: `M${x(value)},${bottom}v4` }),
        svg("text", { class: "vbg-x-tick", x: x(value), y: bottom + 18 }, text),
      ]),
      svg("path", { class: "vbg-axis", d: `M${left},${top}V${bottom}H${right}` }),
      marks,
    );
    return { x, y, marks };
  }

  // Every layer is one path. A dot is a stroke of no length with a round cap.
  function outline(kind, [xs, ys, highs], { x, y }) {
    const count = longest(highs ? [xs, ys, highs] : [xs, ys]);
    const edge = (values) => range(count, (i) => [x(at(xs, i)), y(at(values, i))]);
    const points = kind === "band" ? [...edge(ys), ...edge(highs).reverse()] : edge(ys);
    const run = { points: 1, paths: xs.length }[kind] ?? Infinity;
    let broken = false;
    const commands = points.map((point, i) => {
      const starts = broken || i % run === 0;
      broken = point.some(Number.isNaN);
      return broken ? "" : `${starts ? "M" : "L"}${point}${kind === "points" ? "h0" : ""}`;
    });
    return commands.join("");
  }

  function look({ kind, colour, dashed, arrays }) {
    const many = longest(arrays) > 60;
    return {
      class: `vbg-ink vbg-${kind}${dashed ? " vbg-dashed" : ""}${many ? " vbg-many" : ""}`,
      style: colour ? `--colour:${colour}` : "",
    };
  }

  const legendEntry = (layer) => html("span", {}, html("i", look(layer)), layer.label);

  function readout({ label, digits, text, arrays }) {
    return html("span", {}, `${label} `, html("b", {}, text ?? format(arrays[0][0], digits)));
  }

  // Where a control stands among its stops, and how many it has.
  function position(input) {
    if (input.options) return [input.selectedIndex, input.options.length];
    if (input.type === "checkbox") return [+input.checked, 2];
    const stop = (value) => Math.round((value - input.min) / input.step);
    return [stop(input.value), stop(input.max) + 1];
  }

  // Cases, and the frames of a grid, are listed with the last control changing fastest.
  const settingNumber = (inputs) =>
    inputs.map(position).reduce((number, [place, count]) => number * count + place, 0);

  function restore(input) {
    if (input.options) for (const option of input.options) option.selected = option.defaultSelected;
    else if (input.type === "checkbox") input.checked = input.defaultChecked;
    else input.value = input.defaultValue;
  }

  function start(root) {
    const data = JSON.parse(root.querySelector("script[type='application/json']").textContent);
    const inputs = [...root.querySelectorAll("input, select")];
    const sliders = inputs.filter((input) => input.type === "range");
    const choices = inputs.filter((input) => input.type !== "range");
    const figure = root.querySelector(".vbg-figure");
    const plot = svg("svg", { role: "img", "aria-label": figure.firstChild.alt });
    const legend = html("div", { class: "vbg-legend" });
    const readouts = html("div", { class: "vbg-readouts", "aria-live": "polite" });
    const reset = html("button", { type: "button" }, "Reset");
    const results = [];
    let axes, width;

    function draw() {
      play(data.steps, inputs.map((input) => input.valueAsNumber), results);
      const frames = data.cases[settingNumber(choices)];
      const frame = frames[frames.length > 1 ? settingNumber(sliders) : 0];
      const layers = frame.map(([style, ...places], order) => {
        const [kind, label, colour, dashed, digits, text] = data.styles[style];
        return { kind, label, colour, dashed, digits, text, order, arrays: places.map((i) => results[i]) };
      });
      const ofKind = (kind) => layers.filter((layer) => layer.kind === kind);
      const numbered = (make) => (layer) => fill(make(layer), { "data-layer": layer.order }, []);
      const path = (layer) => svg("path", { ...look(layer), d: outline(layer.kind, layer.arrays, axes) });
      axes.marks.replaceChildren(...["band", "paths", "points", "line"].flatMap(ofKind).map(numbered(path)));
      legend.replaceChildren(...layers.filter((l) => l.label && l.kind !== "readout").map(legendEntry));
      readouts.replaceChildren(...ofKind("readout").map(numbered(readout)));
      for (const input of sliders) {
        input.nextSibling.textContent = input.valueAsNumber.toFixed(input.dataset.digits).replace("-", "−");
      }
    }

    function resize() {
      const available = figure.clientWidth || 640; // a folded explorer has no width yet
      if (available === width) return;
      width = available;
      axes = drawAxes(plot, data, width);
      draw();
    }

    figure.replaceChildren(
      html("div", { class: "vbg-heading" }, html("div", { class: "vbg-y-label" }, data.y.label), legend),
      plot,
      html("div", { class: "vbg-x-label" }, data.x.label),
    );
    root.append(html("div", { class: "vbg-footer" }, readouts, reset));
    for (const input of inputs) input.disabled = false;
    root.addEventListener("input", draw);
    reset.addEventListener("click", () => {
      inputs.forEach(restore);
      draw();
    });
    // The theme turns the page on an arrow key, which a slider or a menu needs for itself.
    root.addEventListener("keydown", (event) => event.key.startsWith("Arrow") && event.stopPropagation());
    resize();
    new ResizeObserver(() => requestAnimationFrame(resize)).observe(figure);
    root.dataset.ready = "";
  }

  document.querySelectorAll(".vbg-explorer:not([data-ready])").forEach(start);
})();
