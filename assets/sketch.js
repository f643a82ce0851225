/* A figure's curves, marks, bars and labels as SVG, to lay over axes that Plotly has drawn. This takes a small
   part of Plotly's time, so it serves during a drag. tests/browser/test_drag.py compares the two drawings. */
{
  const { element } = explorer;
  /** What a trace may hold and still be sketched: what is drawn here, and what only a hover or a legend shows. */
  const KNOWN = `type mode x y line marker opacity visible width fill fillcolor text textposition textangle constraintext cliponaxis
    name meta tag pin saved outdated legendgroup showlegend hoverinfo hovertext hovertemplate customdata`.split(/\s+/);
  /** Pixels down the page: where 0 lies on a log axis. */
  const FAR = 1e4;
  /** @type {Record<string, number[]>} */
  const DASHES = { dot: [1, 1], dash: [3, 3], longdash: [5, 5], dashdot: [3, 1, 1, 1] };
  /** Each marker's outline, for a radius of 1. @type {Record<string, string>} */
  const SYMBOLS = {
    circle: "M1,0A1,1 0 1,1 -1,0A1,1 0 0,1 1,0Z",
    square: "M1,1H-1V-1H1Z",
    diamond: "M1.3,0L0,1.3L-1.3,0L0,-1.3Z",
    "triangle-up": "M-1.155,.5H1.155L0,-1Z",
    star: "M.315,-.433H1.331L.508,.165L.823,1.133L0,.535L-.823,1.133L-.508,.165L-1.331,-.433H-.315L0,-1.4Z",
  };
  const [HATCH, STIPPLE] = [{ d: "M0,4H8", "stroke-width": 0.8 }, { d: "M4,4h0", "stroke-width": 2.85, "stroke-linecap": "round" }];

  /** @param {Trace} trace */
  const outline = ({ marker }) => SYMBOLS[(marker?.symbol ?? "circle").replace("-open", "")];

  explorer.canSketch = ({ data, layout }) =>
    !layout.yaxis2 &&
    !layout.xaxis2 &&
    !layout.barmode &&
    data.every(
      (trace) =>
        Object.keys(trace).every((key) => KNOWN.includes(key)) &&
        (trace.type === "bar" ? !Array.isArray(trace.width) : trace.mode && !trace.line?.shape && outline(trace)) &&
        (!trace.fill || (trace.fill === "tozeroy" && trace.fillcolor)) &&
        ![trace.marker?.color, trace.marker?.size].some(Array.isArray),
    ) &&
    (layout.shapes ?? []).every(({ type, label }) => ["line", "rect"].includes(type) && !label?.text.includes("<")) &&
    (layout.annotations ?? []).every((note) => note.isTag);

  explorer.sketch = ({ name, canvas, area }, { data, layout }, { get, size }) => {
    const traces = data.filter((trace) => trace.visible !== false);
    /** From an axis's own units to pixels. @param {Side} side @param {number} value */
    const pixel = (side, value) => {
      const [low, high] = canvas.layout[`${side}axis`].range ?? [0, 1];
      return along(side, (value - low) / (high - low));
    };
    /** @param {Side} side @param {number} share */
    const along = (side, share) => (side === "x" ? area.x + share * area.width : area.y + (1 - share) * area.height);
    const categories = [...new Set(layout.xaxis.type === "category" ? traces.flatMap((trace) => trace.x) : [])];
    /** @param {Side} side @param {Coordinates[0]} value */
    const place = (side, value) => {
      const { type } = layout[`${side}axis`];
      const number = type === "category" ? categories.indexOf(value) : Number(value ?? NaN);
      return Math.round(100 * pixel(side, type === "log" ? Math.log10(number) : number)) / 100;
    };
    const ground = Math.min(place("y", 0), FAR);
    /** @param {number[]} point */
    const isInside = ([x, y]) => Math.abs(x - along("x", 0.5)) <= area.width / 2 + 0.5 && Math.abs(y - along("y", 0.5)) <= area.height / 2 + 0.5;
    /** @param {Line} line */
    const stroke = ({ color, width = 2, dash = "" }) => ({ stroke: color, "stroke-width": width, "stroke-dasharray": DASHES[dash]?.map((part) => part * Math.max(width, 3)).join() });
    /** Text on one side of a point, such as "top left". @param {string} text @param {number[]} point @param {string} where */
    const words = (text, [x, y], where, gap = 0, more = {}) => {
      const [across, down] = [["left", "right"], ["top", "bottom"]].map(([before, after]) => Number(where.includes(after)) - Number(where.includes(before)));
      const anchor = ["end", "middle", "start"][across + 1];
      return element("text", { x: x + across * gap, y: y + down * (gap + size / 2), dy: ".35em", "text-anchor": anchor, fill: get("--ink"), ...more }, text);
    };

    /** @param {Trace} trace */
    const curve = (trace) => {
      const { mode = "", line, marker = {}, text = [], textposition = "", opacity } = trace;
      const points = trace.x.map((x, at) => [place("x", x), place("y", trace.y[at])]);
      const isDrawn = points.map(([x, y]) => Number.isFinite(x + y));
      const path = points.map((point, at) => (isDrawn[at] ? (isDrawn[at - 1] ? "L" : "M") + point : "")).join("");
      const filled = trace.fill && path ? element("path", { d: `${path}V${ground}H${points[isDrawn.indexOf(true)][0]}Z`, fill: trace.fillcolor, opacity }) : [];
      const lines = line && mode.includes("lines") ? [filled, element("path", { class: "curve", d: path, fill: "none", opacity, ...stroke(line) })].flat() : [];
      if (!mode.includes("markers")) return lines;
      const [radius, isOpen] = [(marker.size ?? 6) / 2, marker.symbol?.includes("open")];
      const look = { class: "mark", d: outline(trace), fill: isOpen ? "none" : marker.color, opacity };
      const rim = stroke({ color: isOpen ? marker.color : marker.line?.color, width: (marker.line?.width ?? 1) / radius });
      const every = Math.ceil(points.length / (marker.maxdisplayed ?? points.length));
      const marks = points.flatMap((point, at) => {
        if (at % every || !isInside(point)) return [];
        const mark = element("path", { ...look, ...rim, transform: `translate(${point}) scale(${radius})` });
        return mode.includes("text") ? [mark, words(text[at], point, String(Array.isArray(textposition) ? textposition[at] : textposition), 1.25 * radius + 1)] : mark;
      });
      return [...lines, ...marks];
    };

    const group = traces.filter((trace) => trace.type === "bar");
    /** Bars stand at whole numbers or at categories, side by side. @param {Trace} trace @param {number} rank */
    const bars = (trace, rank) => {
      const unit = pixel("x", 1) - pixel("x", 0);
      const [width, shift] = [unit * (trace.width ?? 0.8 / group.length), unit * 0.8 * ((rank + 0.5) / group.length - 0.5)];
      const { color, pattern: { shape = "", fgcolor = "" } = {} } = trace.marker ?? {};
      const id = `bars-${name}-${rank}`;
      const tile = [element("path", { d: "M-1,-1H9V9H-1Z", fill: color }), element("path", { ...(shape === "." ? STIPPLE : HATCH), stroke: fgcolor, opacity: 0.5 })];
      const pattern = element("pattern", { id, width: 8, height: 8, patternUnits: "userSpaceOnUse", patternTransform: `rotate(${shape === "/" ? -45 : 0})` }, tile);
      const each = trace.x.flatMap((at, index) => {
        const [x, top] = [place("x", at) + shift, Math.min(place("y", trace.y[index] ?? 0), FAR)];
        const sides = { x: x - width / 2, y: Math.min(top, ground), width, height: Math.abs(top - ground) };
        const bar = element("rect", { class: "bar", ...sides, rx: 2, fill: shape ? `url(#${id})` : color, opacity: trace.opacity });
        return trace.text ? [bar, words(trace.text[index], [x, top], "right", 3, { transform: `rotate(-90 ${x} ${top})` })] : bar;
      });
      return [pattern, ...each];
    };

    /** @param {Shape} shape */
    const rule = (shape) => {
      const ends = /** @type {const} */ ([0, 1]).map((end) =>
        /** @type {const} */ (["x", "y"]).map((side) => (/paper|domain/.test(shape[`${side}ref`] ?? "") ? along : place)(side, shape[`${side}${end}`])),
      );
      const { text, textposition, xanchor, yanchor, font } = shape.label ?? {};
      const at = ends[Number(textposition === "end")];
      const where = `${xanchor === "left" ? "right" : "left"} ${yanchor === "top" ? "bottom" : "top"}`;
      const path = shape.type === "line" ? `M${ends[0]}L${ends[1]}` : `M${ends[0]}H${ends[1][0]}V${ends[1][1]}H${ends[0][0]}Z`;
      const drawn = element("path", { d: path, fill: shape.fillcolor ?? "none", ...stroke(shape.line ?? {}) });
      return text && isInside(at) ? [drawn, words(text, at, where, 3, { fill: font?.color })] : drawn;
    };

    /** @param {Annotation} note */
    const tag = ({ text, x, y, font }) => {
      const point = [pixel("x", x), pixel("y", y)];
      return isInside(point) ? words(text, point, "", 0, { class: "tag", fill: font?.color, "font-size": font?.size }) : [];
    };

    const [under, over] = [false, true].map((isOver) => (layout.shapes ?? []).filter(({ layer = "above" }) => (layer === "above") === isOver).flatMap(rule));
    const drawn = [...under, ...group.flatMap(bars), ...traces.filter((trace) => trace.type !== "bar").flatMap(curve), ...over, ...(layout.annotations ?? []).flatMap(tag)];
    // Marks and words may stand over the edge of the plot's area. All else is cut off there.
    const [cut, loose] = [false, true].map((isLoose) => drawn.filter(({ type, props }) => (type === "text" || props.class === "mark") === isLoose));
    const inner = element("svg", { ...area, viewBox: `${area.x} ${area.y} ${area.width} ${area.height}` }, cut);
    return element("svg", { "font-size": size, "aria-hidden": true }, inner, loose);
  };
}
