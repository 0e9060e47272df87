// Replaces the still picture in the elements of class `name` by a chart. `spec`
// is a chartSpec (chart.go) with a library (library.go). Whatever fails, the
// picture stays. The user's text goes only to canvases and to textContent.
(function (name, spec) {
  "use strict";

  // The library is fetched once for the page and run with its own `exports`, so
  // it meets neither RequireJS nor another ECharts.
  function loadLibrary({ integrity, address, packed }) {
    const loaded = (window.conicLibraries ??= {});
    const read = async () => {
      if (packed) {
        const bytes = Uint8Array.from(atob(packed), c => c.charCodeAt(0));
        return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
      }
      if (!address) throw new Error("the figure that carried ECharts is gone");
      return (await fetch(address, { integrity })).text();
    };
    return (loaded[integrity] ??= read().then(source => {
      const exports = {};
      new Function("exports", "module", "define", source)(exports, {});
      return exports;
    }).catch(error => {
      delete loaded[integrity];
      throw error;
    }));
  }

  function add(parent, tag, css, text) {
    const element = parent.appendChild(document.createElement(tag));
    element.style.cssText = css;
    if (text) element.textContent = text;
    return element;
  }
  const placed = r => `position:absolute;left:${r.x}px;top:${r.y}px;width:${r.w}px;height:${r.h}px;`;
  const clamp = (v, lo, hi) => Math.min(Math.max(v, lo), hi);
  const font = "Helvetica,Arial,'Liberation Sans',sans-serif";

  function format(v, digits = 6) {
    v = +v.toPrecision(digits);
    const size = Math.abs(v);
    return (v && (size >= 1e7 || size < 1e-3) ? v.toExponential().replace("+", "") : String(v)).replace(/-/g, "−");
  }

  // An axis works in the coordinate in which it is even: log10 on a log axis.
  function makeAxis(option, ticks, length) {
    const log = option.type === "log";
    const to = log ? Math.log10 : v => v, from = log ? u => 10 ** u : u => u;
    const home = [to(option.min), to(option.max)];
    const axis = {
      home, view: home, name: option.name,
      share(v) {
        const t = (to(v) - axis.view[0]) / (axis.view[1] - axis.view[0]);
        return option.inverse ? 1 - t : t;
      },
      at: t => axis.view[0] + (option.inverse ? 1 - t : t) * (axis.view[1] - axis.view[0]),
      value: t => from(axis.at(t)),
      zoom(a, b) {
        const size = Math.min(Math.abs(b - a), home[1] - home[0]);
        if (size < 1e-11 * Math.max(Math.abs(a), home[1] - home[0])) return;
        const lo = clamp(Math.min(a, b), home[0], home[1] - size);
        axis.view = size < home[1] - home[0] ? [lo, lo + size] : home;
      },
      option() {
        const [lo, hi] = axis.view;
        let marks = ticks;
        if (axis.view !== home) {
          const decades = log && hi - lo >= 2;
          const [a, b] = decades ? [lo, hi] : [from(lo), from(hi)];
          const rough = (b - a) / Math.max(3, length / 70), unit = 10 ** Math.floor(Math.log10(rough));
          const step = decades ? Math.ceil(rough) : unit * [1, 2, 5, 10].find(m => m * unit * 1.2 >= rough);
          marks = [];
          for (let k = Math.ceil(a / step); k * step <= b; k++) {
            const value = decades ? from(k * step) : k * step;
            marks.push({ value, label: format(value, 13) });
          }
        }
        const customValues = marks.map(m => m.value);
        const label = v => marks.find(m => m.value === v)?.label ?? "";
        return {
          min: from(lo), max: from(hi), nameTextStyle: { fontSize: 13, fontFamily: font },
          axisTick: { show: true, length: 4, customValues },
          axisLabel: { customValues, ...(option.axisLabel?.formatter ? {} : { formatter: label }) },
        };
      },
    };
    return axis;
  }

  // A heat map is a picture under the chart. Its values are read back from its
  // colours, unless it is small enough to carry them.
  function makeHeat(holder, { area, heat }, x, y) {
    const image = (box, source) => {
      const frame = add(holder, "div", placed(box) + "overflow:hidden");
      const element = add(frame, "img", "position:absolute;margin:0;max-width:none;width:100%;height:100%;image-rendering:pixelated");
      element.src = source;
      return element;
    };
    const picture = image(area, heat.picture), colors = image(heat.bar ?? { x: 0, y: 0, w: 0, h: 0 }, heat.colors);
    const pixels = (source, left, top, height) => {
      const context = new OffscreenCanvas(1, height).getContext("2d");
      context.drawImage(source, -left, -top);
      return new Uint32Array(context.getImageData(0, 0, 1, height).data.buffer);
    };
    const edges = () => [heat.x.map(x.share), heat.y.map(v => 1 - y.share(v))];
    return {
      place() {
        const [[left, right], ends] = edges(), percent = v => 100 * v + "%";
        Object.assign(picture.style, {
          left: percent(left), width: percent(right - left),
          top: percent(Math.min(...ends)), height: percent(Math.abs(ends[1] - ends[0])),
        });
      },
      describe(u, v) {
        const [[left, right], [first, last]] = edges(), columns = picture.naturalWidth, rows = picture.naturalHeight;
        const j = Math.floor((u - left) / (right - left) * columns), i = Math.floor((1 - v - first) / (last - first) * rows);
        if (!(j >= 0 && j < columns && i >= 0 && i < rows)) return [];
        const centre = (ends, names, k, n) => {
          const value = ends[0] + (k + 0.5) / n * (ends[1] - ends[0]);
          return format(names?.[Math.round(value)]?.[0] ?? +value.toPrecision(12), 5);
        };
        let text;
        if (heat.values) {
          text = "= " + format(heat.values[i * columns + j][0] ?? NaN);
        } else {
          const scale = pixels(colors, 0, 0, colors.naturalHeight), [lo, hi] = heat.range;
          const level = scale.indexOf(pixels(picture, j, first < last ? i : rows - 1 - i, 1)[0]);
          const sign = level === 0 ? "≳ " : level === scale.length - 1 ? "≲ " : "≈ ";
          text = level < 0 ? "unknown" : sign + format(hi - level / (scale.length - 1) * (hi - lo), 3);
        }
        return [
          `${x.name || "x"} = ${centre(heat.x, heat.xNames, j, columns)}`,
          `${y.name || "y"} = ${centre(heat.y, heat.yNames, i, rows)}`,
          `${heat.name || "value"} ${text}`,
        ];
      },
    };
  }

  // Copies an option, with the theme's colours, and go-echarts' functions made real.
  function revive(value, colors, key = "") {
    if (Array.isArray(value)) return key === "data" && Array.isArray(value[0]) ? value : value.map(v => revive(v, colors, key));
    if (value && typeof value === "object") {
      return Object.fromEntries(Object.entries(value).map(([k, v]) => [k, revive(v, colors, k)]));
    }
    if (typeof value !== "string") return value;
    if (/^(formatter|valueFormatter|renderItem|symbolSize|position|color)$/.test(key) && value.startsWith("__f__")) {
      return new Function("return " + value.slice(5, -5))();
    }
    return (/color$/i.test(key) && colors[value]) || value;
  }

  function makePanel(echarts, stage, panel) {
    const { area, option } = panel, holder = add(stage, "div", placed(panel.box));
    const x = makeAxis(option.xAxis[0], panel.xTicks, area.w), y = makeAxis(option.yAxis[0], panel.yTicks, area.h * 1.4);
    const heat = panel.heat && makeHeat(holder, panel, x, y);
    const bar = panel.heat?.bar && makeAxis(option.yAxis[1], panel.heat.ticks ?? [], area.h);
    const chart = echarts.init(add(holder, "div", "position:absolute;left:0;top:0"), null,
      { width: panel.box.w, height: panel.box.h, devicePixelRatio: Math.max(2, window.devicePixelRatio) });
    const data = option.series.map(s => s.data ?? []);
    let hidden = {};
    chart.on("legendselectchanged", event => { hidden = event.selected; });
    const axes = () => ({ xAxis: [x.option()], yAxis: bar ? [y.option(), bar.option()] : [y.option()] });

    return {
      x, y, panel, holder,
      paint(colors) {
        const themed = revive(option, colors);
        themed.series = revive(option.series, heat ? {} : colors)
          .map((s, i) => ({ ...s, data: data[i], z: 3 + i, silent: !option.tooltip.show, progressive: 0 }));
        Object.assign(themed.legend, { itemGap: 8, selected: hidden });
        chart.setOption(themed, { notMerge: true, lazyUpdate: true });
        this.redraw();
      },
      redraw() {
        chart.setOption(axes());
        heat?.place();
      },
      // Rows of a track are [x, y, size, frame]: see track in tracks.go.
      showStep(step) {
        const frame = Math.max(0, panel.steps.findLastIndex(s => s <= step));
        for (const i of panel.tracks ?? []) {
          const rows = data[i] = option.series[i].data.filter(row => row[3] <= frame);
          data[i + 1] = rows.filter((row, k) => row[0] !== null && rows[k + 1]?.[3] === -1);
        }
        chart.setOption({ series: data.map(rows => ({ data: rows })) });
      },
      // The nearest point, with the other series that have a point at its x.
      describe(u, v) {
        if (option.tooltip.show) return [];
        const shown = option.series.map((s, i) => ({ ...s, rows: data[i] })).filter(s => hidden[s.name] !== false);
        let best, reach = heat ? 8 : 40;
        for (const series of shown) {
          for (const row of series.rows) {
            if (!Array.isArray(row) || row[0] === null) continue;
            const distance = Math.hypot((x.share(row[0]) - u) * area.w, (y.share(row[1]) - v) * area.h);
            if (distance <= reach) [best, reach] = [{ series, row }, distance];
          }
        }
        if (!best) return heat ? heat.describe(u, v) : [];
        const { series, row } = best, line = (label, value) => `${label} = ${format(value, 9)}`;
        const lines = [line(panel.xName || "x", row[0])];
        if (panel.equal || panel.steps || series.type !== "line") {
          if (series.name) lines.unshift(series.name);
          lines.push(line(y.name || "y", row[1]));
          if (row.length > 3) lines.push(line("step", panel.steps[row[3]]));
          return lines;
        }
        for (const other of shown) {
          const same = other === series ? row : other.name && other.name !== series.name && other.rows.find(r => r[0] === row[0]);
          if (same) lines.push(line(other.name || y.name || "y", same[1]));
        }
        return lines;
      },
    };
  }

  // Drag a box, or turn the wheel with Ctrl, to zoom. A double click goes back.
  function addPointer(view, views, tip) {
    const { holder, panel: { area, box, equal, link, heat }, x, y } = view;
    const band = add(holder, "div", "display:none");
    const locate = event => {
      const r = holder.getBoundingClientRect(), scale = box.w / r.width;
      return [((event.clientX - r.left) * scale - area.x) / area.w, 1 - ((event.clientY - r.top) * scale - area.y) / area.h];
    };
    const inside = at => at.every(t => t >= 0 && t <= 1);
    const update = () => {
      for (const other of views.filter(v => v === view || (link && v.panel.link === link))) {
        other.x.view = x.view === x.home ? other.x.home : x.view;
        if (y.view === y.home) other.y.view = other.y.home;
        else if (heat) other.y.view = y.view;
        other.redraw();
      }
    };
    let start;
    const dragged = event => locate(event).map((t, k) => [start[k], clamp(t, 0, 1)].sort((a, b) => a - b));
    const on = (type, handle) => holder.addEventListener(type, handle, { capture: true, passive: false });
    on("pointerdown", event => {
      start = event.button === 0 && event.pointerType !== "touch" && inside(locate(event)) && locate(event);
      if (start && event.isTrusted) holder.setPointerCapture(event.pointerId);
    });
    on("pointermove", event => {
      const at = locate(event), lines = !start && inside(at) ? view.describe(...at) : [];
      tip.style.display = lines.length ? "block" : "none";
      tip.textContent = lines.join("\n");
      const left = box.x + area.x + at[0] * area.w, top = box.y + area.y + (1 - at[1]) * area.h;
      tip.style.left = (left + tip.offsetWidth + 14 > spec.width ? Math.max(0, left - tip.offsetWidth - 14) : left + 14) + "px";
      tip.style.top = clamp(top + 14, 0, spec.height - tip.offsetHeight) + "px";
      if (!start) return;
      const [[u0, u1], [v0, v1]] = dragged(event);
      band.style.cssText = "pointer-events:none;background:#8884;outline:1px solid #888;" +
        placed({ x: area.x + u0 * area.w, y: area.y + (1 - v1) * area.h, w: (u1 - u0) * area.w, h: (v1 - v0) * area.h });
    });
    on("pointerleave", () => { tip.style.display = "none"; });
    on("pointerup", event => {
      if (!start) return;
      let [us, vs] = dragged(event);
      start = null;
      band.style.display = "none";
      const wide = (us[1] - us[0]) * area.w > 6, tall = (vs[1] - vs[0]) * area.h > 6;
      if (!wide && !tall) return;
      if (equal) {
        const half = Math.max(us[1] - us[0], vs[1] - vs[0]) / 2;
        [us, vs] = [us, vs].map(([a, b]) => [(a + b) / 2 - half, (a + b) / 2 + half]);
      }
      if (wide || equal) x.zoom(...us.map(x.at));
      if (tall || equal) y.zoom(...vs.map(y.at));
      update();
    });
    on("wheel", event => {
      const at = locate(event), factor = Math.exp(clamp(event.deltaY, -50, 50) / 200);
      if (!(event.ctrlKey || event.metaKey) || !inside(at)) return;
      event.preventDefault();
      [x, y].forEach((axis, k) => axis.zoom(axis.at(at[k] * (1 - factor)), axis.at(at[k] + (1 - at[k]) * factor)));
      update();
    });
    on("dblclick", event => {
      event.stopPropagation();
      [x.view, y.view] = [x.home, y.home];
      update();
    });
  }

  function addPlayer(parent, views) {
    const steps = [...new Set(views.flatMap(v => v.panel.steps))].sort((a, b) => a - b), last = steps.length - 1;
    const row = add(parent, "div", "display:flex;gap:10px;align-items:center;padding:2px 16px");
    const button = add(row, "button", "width:5em;padding:2px;font:inherit;color:inherit;background:none;border:1px solid #888;border-radius:4px;cursor:pointer", "Play");
    const slider = Object.assign(add(row, "input", "flex:1;width:auto;min-width:0"), { type: "range", max: last, value: last, ariaLabel: "step" });
    const label = add(row, "span", "min-width:8em");
    let timer;
    const show = () => {
      label.textContent = "step " + format(steps[slider.value], 9);
      views.forEach(v => v.showStep(steps[slider.value]));
    };
    const stop = () => {
      timer = clearInterval(timer);
      button.textContent = "Play";
    };
    slider.oninput = () => { stop(); show(); };
    button.onclick = () => {
      if (timer) return stop();
      if (+slider.value === last) slider.value = 0;
      show();
      button.textContent = "Pause";
      timer = setInterval(() => {
        slider.value = +slider.value + 1;
        show();
        if (+slider.value === last || !row.isConnected) stop();
      }, clamp(6000 / last, 30, 300));
    };
    show();
  }

  function mount(echarts, root) {
    const live = add(root, "div", `display:none;max-width:${spec.width}px;font:12px ${font};user-select:none`);
    live.className = "tex2jax_ignore mathjax_ignore";
    const frame = add(live, "div", `position:relative;overflow:hidden;aspect-ratio:${spec.width}/${spec.height}`);
    const stage = add(frame, "div", placed({ x: 0, y: 0, w: spec.width, h: spec.height }) + "transform-origin:0 0");
    Object.assign(stage, { role: "img", ariaLabel: root.firstElementChild.alt });
    for (const { box, text } of spec.headings ?? []) {
      add(stage, "div", placed(box) + `text-align:center;white-space:pre;font-size:14px;line-height:${box.h}px`, text);
    }
    const views = spec.panels.map(panel => makePanel(echarts, stage, panel));
    const tip = add(stage, "div", "display:none;position:absolute;pointer-events:none;white-space:pre;padding:4px 8px;line-height:1.4;border-radius:4px;color:#fff;background:#333e;border:1px solid #888");
    tip.className = "conic-tooltip";
    views.forEach(view => addPointer(view, views, tip));

    // Light text means a dark theme, whichever program made the page.
    let dark;
    const refresh = () => {
      const [r, g, b] = (getComputedStyle(root).color.match(/[\d.]+/g) ?? [0, 0, 0]).map(Number);
      if (dark !== r + g + b > 420) {
        dark = r + g + b > 420;
        live.style.color = dark ? spec.onDark[spec.ink] : spec.ink;
        views.forEach(view => view.paint(dark ? spec.onDark : {}));
      }
      if (frame.clientWidth) stage.style.transform = `scale(${frame.clientWidth / spec.width})`;
    };
    refresh();
    new ResizeObserver(refresh).observe(frame);
    new MutationObserver(refresh).observe(document.body, { attributes: true });
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", refresh);

    const playable = views.filter(view => view.panel.steps?.length > 1);
    if (playable.length) addPlayer(live, playable);
    add(live, "div", "text-align:right;font-size:11px;opacity:0.55;padding-right:16px", "drag to zoom, double-click to go back");
    live.style.display = "block";
    root.firstElementChild.style.display = "none";
    root.dataset.state = "chart";
  }

  // A notebook may run the script a moment before it attaches the output.
  const sibling = document.currentScript?.previousElementSibling;
  const library = loadLibrary(spec.library);
  library.catch(() => {});
  (function start(tries) {
    const roots = [...new Set([sibling, ...document.getElementsByClassName(name)])]
      .filter(root => root?.classList.contains(name) && !root.dataset.state);
    if (!roots.length && tries) setTimeout(start, 250, tries - 1);
    for (const root of roots) {
      root.dataset.state = "loading";
      library.then(echarts => mount(echarts, root)).catch(error => {
        root.dataset.state = "picture";
        console.warn("conic: showing the still picture:", error);
      });
    }
  })(20);
});
