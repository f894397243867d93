// Replaces the page's still network figure by one with zoom and hover. viewer.py gives the data.
// Names come from users' files, so they only ever go in as textContent.
(() => {
  "use strict";
  const holder = document.getElementById("network");
  const { frame, colours, buses, branches, views } = JSON.parse(
    document.getElementById("network-data").textContent,
  );
  const count = buses.numbers.length;
  const MARGIN = 26, NUMBERED_FROM = 62, MOST_ZOOM = Math.max(4, Math.sqrt(count));
  const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]];
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

  function add(parent, tag, attributes = {}, text = "") {
    const isDrawn = tag === "svg" || parent instanceof SVGElement;
    const made = isDrawn
      ? document.createElementNS("http://www.w3.org/2000/svg", tag)
      : document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    made.textContent = text;
    return parent.appendChild(made);
  }

  holder.replaceChildren();
  const tools = add(holder, "div", { class: "tools" });
  const key = add(holder, "div", { class: "key" });
  const stage = add(holder, "div", { class: "stage" });
  const svg = add(stage, "svg", { role: "img", "aria-label": "Network", tabindex: 0 });
  const picture = add(svg, "g"), highlight = add(svg, "path", { class: "highlight" });
  add(holder, "p", {}, "Zoom with the wheel or two fingers, drag to move, and point at a bus or branch for its figures.");
  const tip = add(stage, "div", { class: "tip", role: "status", hidden: "" });

  // ---- From the diagram to the screen. On a narrow one it stands upright.

  let view = views[0], zoom = 1, centre = frame.map((side) => side / 2);
  let width = 0, height = 0, fit = 1, isUpright = false, spots = [], middles = [];

  function onScreen([x, y]) {
    const across = (x - centre[0]) * fit * zoom, up = (y - centre[1]) * fit * zoom;
    return isUpright ? [width / 2 + up, height / 2 + across] : [width / 2 + across, height / 2 - up];
  }

  const busSpacing = () => fit * zoom * Math.sqrt((frame[0] * frame[1]) / count);

  function pan(right, down) {
    const moves = isUpright ? [down, right] : [right, -down];
    centre = centre.map((at, k) => {
      const half = frame[k] / 2 / zoom;
      return clamp(at - moves[k] / (fit * zoom), half, frame[k] - half);
    });
    redraw();
  }

  function zoomBy(factor, [x, y] = [width / 2, height / 2]) {
    const before = zoom;
    zoom = clamp(zoom * factor, 1, MOST_ZOOM);
    pan((x - width / 2) * (1 - zoom / before), (y - height / 2) * (1 - zoom / before));
  }

  function resize() {
    if (!stage.clientWidth || stage.clientWidth === width) return;
    width = stage.clientWidth;
    isUpright = width < 560;
    const [across, down] = isUpright ? [frame[1], frame[0]] : frame;
    fit = (width - 2 * MARGIN) / across;
    height = down * fit + 2 * MARGIN;
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    draw();
  }

  // ---- Drawing

  let isPending = false;
  function redraw() {
    if (!isPending) requestAnimationFrame(draw);
    isPending = true;
  }

  const at = ([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`;
  const isSeen = ([x, y]) => x > 0 && x < width && y > 0 && y < height;
  const corners = (k) => [spots[branches.ends[k][0]], middles[k], spots[branches.ends[k][1]]];
  const line = (k) => `M${corners(k).map(at).join("L")}`;

  function circle([x, y], r) {
    const d = (2 * r).toFixed(1);
    return `M${at([x - r, y])}a${d / 2} ${d / 2} 0 1 0 ${d} 0a${d / 2} ${d / 2} 0 1 0 -${d} 0z`;
  }

  function shape(bus, r) {
    const [x, y] = spots[bus], d = (2 * r).toFixed(1);
    return buses.generates[bus] ? `M${at([x - r, y - r])}h${d}v${d}h-${d}z` : circle([x, y], r);
  }

  function draw() {
    isPending = false;
    spots = buses.points.map(onScreen);
    middles = branches.middles.map(onScreen);
    picture.replaceChildren();
    hideTip();
    svg.dataset.zoom = zoom.toFixed(2);
    svg.style.touchAction = zoom > 1 ? "none" : "pan-y";
    const spacing = busSpacing();
    const isPlain = view.dots.length === 1, scale = clamp(spacing / 60, 0.3, 1.25);
    const isNumbered = spacing > NUMBERED_FROM && buses.numbers.every((number) => number < 1000);
    const radius = isNumbered ? 11 : clamp(spacing / (isPlain ? 11 : 5.5), 0.9, 7);
    const isOnTop = (stroke) => stroke.is_bold && radius < 4;
    view.strokes.filter((own) => !isOnTop(own)).forEach((own) => drawBranches(own, scale));
    view.dots.forEach((own) => drawBuses(own, radius, isPlain, isNumbered));
    view.strokes.filter(isOnTop).forEach((own) => drawBranches(own, scale));
    const halos = view.ringed.map((bus) => circle(spots[bus], radius + 3.5)).join("");
    if (halos) add(picture, "path", { class: "halos", d: halos, stroke: colours.work });
    const seen = buses.order.filter((bus) => isSeen(spots[bus]));
    const room = roomAmong(seen.length < 900 ? seen.map((bus) => spots[bus]) : [], radius);
    const labels = add(picture, "g");
    drawNotes(room, radius);
    labelBuses(labels, room, seen, radius, isNumbered, spacing);
  }

  function drawBranches({ colour, width, is_dashed, is_bold, branches }, scale) {
    const thick = width * (is_bold ? Math.max(scale, 1.1) : Math.max(scale, 0.65));
    const dashes = is_dashed ? `${2 * thick} ${2 * thick}` : "none";
    const style = { stroke: colour, "stroke-width": thick, "stroke-dasharray": dashes };
    add(picture, "path", { class: "branches", d: branches.map(line).join(""), ...style });
  }

  function drawBuses({ colour, ink, buses: members }, radius, isPlain, isNumbered) {
    const seen = members.filter((bus) => isSeen(spots[bus]));
    const grey = isNumbered ? "#d5d9de" : "#6b6b6b";
    for (const generates of [0, 1]) {
      const own = seen.filter((bus) => buses.generates[bus] === generates);
      const d = own.map((bus) => shape(bus, radius)).join("");
      const fill = generates && isPlain ? grey : colour;
      add(picture, "path", { class: "buses", d, fill, "stroke-width": Math.min(radius / 4, 1) });
    }
    for (const bus of isNumbered ? seen : []) {
      const [x, y] = spots[bus];
      add(picture, "text", { class: "number", x, y, fill: ink }, buses.numbers[bus]);
    }
  }

  // ---- Labels: each takes the free spot nearby that hides the fewest buses.

  function roomAmong(dots, radius) {
    const taken = [];
    const meet = (a, b) => 2 * Math.abs(a.x - b.x) < a.w + b.w && 2 * Math.abs(a.y - b.y) < a.h + b.h;
    const boxes = dots.map(([x, y]) => ({ x, y, w: 2 * radius, h: 2 * radius }));
    function place([x, y], w, h, gaps, mostHidden) {
      let best = null;
      for (const gap of gaps) {
        for (const [right, down] of SIDES) {
          const away = gap / Math.hypot(right, down);
          const box = { x: x + right * (w / 2 + away), y: y + down * (h / 2 + away), w, h };
          if (box.x < w / 2 || box.x > width - w / 2 || box.y < h / 2 || box.y > height - h / 2) continue;
          if (taken.some((other) => meet(box, other))) continue;
          const hidden = boxes.filter((dot) => meet(box, dot)).length;
          box.cost = Math.min(hidden, 4) + gap / 30;
          if (hidden <= mostHidden && !(best && best.cost <= box.cost)) best = box;
        }
      }
      if (best) taken.push(best);
      return best;
    }
    return { place, take: (box) => taken.push(box) };
  }

  const ruler = document.createElement("canvas").getContext("2d");
  function widthOf(text, font) {
    ruler.font = `${font} ${getComputedStyle(svg).fontFamily}`;
    return ruler.measureText(text).width;
  }

  function drawNotes(room, radius) {
    const inView = view.notes.filter((note) => isSeen(onScreen(note.point)));
    const fitting = (note) => (width * height) / (note.is_work ? 40000 : 22000);
    const notes = inView.filter((note, k) => note.is_device || k < fitting(note));
    const leaders = add(picture, "g");
    for (const [x, y] of notes.map((note) => onScreen(note.point))) room.take({ x, y, w: 18, h: 18 });
    for (const { point, lines, is_device, is_work } of notes) {
      const [x, y] = onScreen(point), warning = is_work ? colours.work : colours.congested;
      const stroke = is_device ? colours.device : warning;
      const r = Math.max(1.5 * radius + 2, 9), font = is_device ? "600 13px" : "12px";
      const diamond = `M${at([x - r, y])}l${r} ${-r}l${r} ${r}l${-r} ${r}z`;
      if (is_device) add(leaders, "path", { class: "device", d: diamond, stroke });
      const shown = isUpright && zoom < 2 && !is_work ? lines.slice(0, 1) : lines;
      const w = Math.max(...shown.map((text) => widthOf(text, font))) + 10, h = 15 * shown.length + 5;
      const box = room.place([x, y], w + 3, h + 3, [18, 34, 56, 84, 120], Infinity);
      if (!box) continue;
      // A leader to a ringed bus stops at the ring, and does not strike out the number.
      const isRinged = view.ringed.some((bus) => `${buses.points[bus]}` === `${point}`);
      const gap = isRinged ? (radius + 3.5) / Math.hypot(box.x - x, box.y - y) : 0;
      const from = [x + gap * (box.x - x), y + gap * (box.y - y)];
      add(leaders, "path", { class: "leader", d: `M${at(from)}L${at([box.x, box.y])}` });
      const note = add(picture, "g", { class: is_device ? "note of-device" : "note" });
      add(note, "rect", { x: box.x - w / 2, y: box.y - h / 2, width: w, height: h, rx: 4, stroke });
      shown.forEach((text, k) => {
        add(note, "text", { x: box.x, y: box.y + 15 * (k - (shown.length - 1) / 2) }, text);
      });
    }
  }

  function labelBuses(parent, room, seen, radius, isNumbered, spacing) {
    const isDense = spacing < 30;
    for (const bus of seen.slice(0, isDense ? 150 : 500)) {
      const text = isNumbered ? buses.labels[bus].replace(/^\S+ ?/, "") : buses.labels[bus];
      const w = widthOf(text, "11px");
      const box = text && room.place(spots[bus], w + 2, 13, [radius + 2], isDense ? Infinity : 0);
      if (!box) continue;
      add(parent, "text", { class: "label", x: box.x, y: box.y }, text);
      // Names that touch would leave it open whose each is.
      if (isDense) room.take({ ...box, w: w + 110, h: 90 });
      else if (w > spacing * 0.7) room.take({ ...box, w: w + 30, h: 44 });
    }
  }

  // ---- Hover

  function distance([x, y], [ax, ay], [bx, by]) {
    const dx = bx - ax, dy = by - ay;
    const along = clamp(((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy || 1), 0, 1);
    return Math.hypot(x - ax - along * dx, y - ay - along * dy);
  }

  const least = (gaps) => gaps.reduce((best, gap, k) => (gap < best[0] ? [gap, k] : best), [Infinity]);
  const named = (bus) => `${buses.numbers[bus]} ${buses.names[bus]}`.trim();

  function hover(spot) {
    const [toBus, bus] = least(spots.map((own) => distance(spot, own, own)));
    const [toBranch, branch] = least(
      branches.ends.map((_, k) => {
        const [near, middle, far] = corners(k);
        return Math.min(distance(spot, near, middle), distance(spot, middle, far));
      }),
    );
    const reach = clamp(busSpacing() / 5, 3, 13);
    if (toBus < reach || (toBus < 14 && toBranch > toBus - 1)) return describeBus(bus);
    if (toBranch > 10) return hideTip();
    const [from, to] = branches.ends[branch].map(named);
    const title = `Branch ${branches.rows[branch]}, from ${from} to ${to}`;
    showTip(spot, title, branches, branch, line(branch));
  }

  function describeBus(bus) {
    showTip(spots[bus], `Bus ${named(bus)}`, buses, bus, shape(bus, 9));
  }

  function showTip([x, y], title, { facts, remarks }, k, outline) {
    tip.replaceChildren();
    add(tip, "strong", {}, title);
    const known = facts.filter((fact) => fact.values[k] !== null), table = add(tip, "table");
    const compares = known.some((fact) => fact.without);
    const rows = known.map(({ name, unit, decimals, values, without }) => {
      const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
      const text = (own) => own?.[k]?.toLocaleString("en-US", digits) ?? "";
      return [name, text(values), ...(compares ? [text(without)] : []), unit];
    });
    for (const cells of compares ? [["", "with devices", "without", ""], ...rows] : rows) {
      const row = add(table, "tr");
      cells.forEach((text, n) => add(row, "td", { class: n % (cells.length - 1) ? "r" : "l" }, text));
    }
    if (remarks[k]) add(tip, "div", { class: "remark" }, remarks[k]).style.color = colours.work;
    tip.hidden = false;
    tip.style.left = "0";
    tip.style.left = `${clamp(x + 14, 0, width - tip.offsetWidth)}px`;
    tip.style.top = `${y + 18 + tip.offsetHeight < height ? y + 18 : y - 18 - tip.offsetHeight}px`;
    highlight.setAttribute("d", outline);
  }

  function hideTip() {
    tip.hidden = true;
    highlight.removeAttribute("d");
  }

  // ---- Controls

  const choosers = [];
  function choose(change) {
    const wanted = { ...view, ...change };
    const alike = views.filter((own) => own.shows === wanted.shows);
    view = alike.find((own) => own.without === wanted.without) ?? alike[0];
    for (const [button, name, value] of choosers) {
      button.setAttribute("aria-pressed", view[name] === value);
      button.disabled = name === "without" && alike.length < 2;
    }
    key.replaceChildren();
    add(key, "strong", {}, view.key.title);
    const devices = view.notes.some((note) => note.is_device) ? [["ring", colours.device, "device"]] : [];
    for (const [look, colour, text] of [...view.key.entries, ...devices]) {
      const entry = add(key, "span");
      add(entry, "i", { class: look }).style.color = colour;
      entry.append(text);
    }
    redraw();
  }

  function addChoice(name, words) {
    const values = [...new Set(views.map((own) => own[name]))];
    if (values.length < 2) return;
    const group = add(tools, "span", { role: "group" });
    for (const value of values) {
      const button = add(group, "button", { type: "button" }, words(value));
      button.onclick = () => choose({ [name]: value });
      choosers.push([button, name, value]);
    }
  }

  function find(event) {
    const wanted = event.target.value.trim().toLowerCase();
    let bus = buses.numbers.findIndex((number, k) => [`${number}`, buses.names[k].toLowerCase()].includes(wanted));
    if (bus < 0) bus = buses.names.findIndex((name) => name.toLowerCase().includes(wanted));
    event.target.setAttribute("aria-invalid", Boolean(wanted) && bus < 0);
    if (!wanted || bus < 0) return;
    zoom = clamp(Math.sqrt(count) / 7, zoom, MOST_ZOOM);
    centre = buses.points[bus];
    pan(0, 0);
    requestAnimationFrame(() => describeBus(bus));
  }

  addChoice("shows", (value) => value);
  addChoice("without", (value) => (value ? "Without devices" : "With devices"));
  const zooms = add(tools, "span", { role: "group" });
  for (const [text, name, factor] of [["+", "Zoom in", 2], ["−", "Zoom out", 0.5], ["All", "Show all", 0]]) {
    add(zooms, "button", { type: "button", "aria-label": name }, text).onclick = () => zoomBy(factor);
  }
  const finder = { type: "search", placeholder: "Find a bus", "aria-label": "Find a bus" };
  add(tools, "input", finder).onchange = find;

  function pointed(event) {
    const box = svg.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  // The wheel is the page's while that is scrolling, and once the whole network shows.
  let scrolled = -Infinity;
  addEventListener("wheel", (event) => {
    const isOurs = svg.contains(event.target) && (zoom > 1 || event.deltaY < 0);
    if (!isOurs || event.timeStamp - scrolled < 250) return void (scrolled = event.timeStamp);
    event.preventDefault();
    zoomBy(Math.exp(-event.deltaY / (event.deltaMode ? 8 : 300)), pointed(event));
  }, { passive: false });

  const pointers = new Map();
  svg.onpointerdown = (event) => {
    svg.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, pointed(event));
    hover(pointed(event));
  };
  svg.onpointermove = (event) => {
    const now = pointed(event), before = pointers.get(event.pointerId);
    if (!before) return hover(now);
    const other = [...pointers.values()].find((own) => own !== before);
    if (distance(now, before, before) < 3) return;  // a finger trembles as it taps
    if (other) zoomBy(distance(now, other, other) / (distance(before, other, other) || 1), other);
    else pan(now[0] - before[0], now[1] - before[1]);
    pointers.set(event.pointerId, now);
  };
  svg.onpointerup = svg.onpointercancel = (event) => pointers.delete(event.pointerId);
  svg.onpointerleave = (event) => event.pointerType === "mouse" && hideTip();
  svg.ondblclick = (event) => zoomBy(2, pointed(event));
  svg.onkeydown = (event) => {
    const move = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[event.key];
    const factor = { "+": 2, "=": 2, "-": 0.5 }[event.key];
    if (event.ctrlKey || event.metaKey || !(factor || (move && zoom > 1))) return;
    event.preventDefault();
    if (factor) zoomBy(factor);
    else pan(...move);
  };

  choose({});
  resize();
  new ResizeObserver(() => requestAnimationFrame(resize)).observe(stage);
})();
