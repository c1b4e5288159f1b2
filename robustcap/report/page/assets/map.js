"use strict";

/* new NetworkMap(element, data) draws a network with its switches. `data` comes from `scenes.map_data`:

   ground    size: [width, height], in the units of the nodes' positions. On the earth also turn (the width of the
             globe), and perhaps outlines, credit and scale. By echelon, columns and rows.
   nodes     {name, kind, at, colour, guessed}
   lanes     [source, target, name]. Elements are known by number: first the nodes, then the lanes.
   scenes    One for each network, demand and period: cost, closed, full, failed, changes, loads, and goods, which
             has the flows, demand and unserved of all products together and then of each of `products`.

   map.show({network, demand, period, product}) sets any of the switches, and map.update(data) takes new data.
   Choosing a site sends the event "site" from the element, with its name as the detail. */
const NetworkMap = (() => {
  const SITE = "#3a4654", UNSERVED = "#ffffff", NO_SITE = "#98a2ad";
  const MOST_ZOOM = 64, LONGEST_LABEL = 28, MOST_BUTTONS = 5;
  const SHAPES = {
    supplier: "M0-8.5L8 5.5H-8Z", plant: "M0-8.5L8.5 0L0 8.5L-8.5 0Z", warehouse: "M-6.5-6.5h13v13h-13Z",
  };
  const CROSS = "M-8-8L8 8M8-8L-8 8";

  const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
  const figure = (value) => value.toLocaleString("en-US", { maximumSignificantDigits: 15 });
  const within = (value, low, high) => Math.min(Math.max(value, low), high);
  const greatest = (values) => values.reduce((a, b) => Math.max(a, b), 0);
  const entries = (byNumber) => Object.entries(byNumber).map(([number, value]) => [Number(number), value]);

  // Text goes in as text alone, never as markup.
  function filled(element, parent, attributes, text) {
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    if (text !== undefined) element.textContent = text;
    return parent.appendChild(element);
  }
  const html = (parent, tag, attributes = {}, text) => filled(document.createElement(tag), parent, attributes, text);
  const svg = (parent, tag, attributes = {}, text) =>
    filled(document.createElementNS("http://www.w3.org/2000/svg", tag), parent, attributes, text);

  /* The rectangles that are taken, filed by cell so that a thousand labels need no million comparisons. */
  class Space {
    cells = new Map();

    *keys({ x, y, w, h }) {
      for (let i = Math.floor(x / 40); i <= (x + w) / 40; i++)
        for (let j = Math.floor(y / 40); j <= (y + h) / 40; j++) yield i * 4096 + j;
    }

    take(box) {
      for (const key of this.keys(box)) (this.cells.get(key) ?? this.cells.set(key, []).get(key)).push(box);
    }

    under(a) {
      const found = [];
      for (const key of this.keys(a))
        for (const b of this.cells.get(key) ?? [])
          if (a.x < b.x + b.w && b.x < a.x + a.w && a.y < b.y + b.h && b.y < a.y + a.h && !found.includes(b)) found.push(b);
      return found;
    }

    hits(box) {
      return this.under(box).length;
    }
  }

  const around = ({ x, y }, radius) => ({ x: x - radius, y: y - radius, w: 2 * radius, h: 2 * radius });
  const directions = (count) =>
    Array.from({ length: count }, (_, i) => [Math.cos(2 * Math.PI * i / count), -Math.sin(2 * Math.PI * i / count)]);
  const EIGHT = directions(8), MANY = directions(24);

  /* A depot and a market in one town would hide each other, so the later one steps aside. */
  function stepAside(point, space) {
    for (const away of [0, 5, 10, 15, 21])
      for (const [across, down] of away ? EIGHT : [[0, 0]]) {
        const moved = { x: point.x - across * away, y: point.y - down * away };
        if (!space.hits(around(moved, 0.8 * point.radius))) return Object.assign(point, moved);
      }
  }

  /* Where a label of this size goes: beside its point, or for a site as far away as it takes. */
  function labelBox(point, w, h, far, { taken, avoided, sites, width, height }) {
    let best;
    for (const away of far ? [0, 9, 18, 30, 45, 62, 82, 105, 135, 170] : [0]) {
      if (best && best.penalty <= away) break;
      for (const [across, down] of away ? MANY : EIGHT) {
        const reach = point.radius + 2 + away, end = { x: point.x + across * reach, y: point.y + down * reach };
        const x = within(end.x + (within(2 * across, -1, 1) - 1) * w / 2, 2, width - w - 2);
        const y = end.y + (within(1.5 * down, -1, 1) - 1) * h / 2;
        const box = { x, y, w, h, end, away };
        if (end.x < x - 1 || end.x > x + w + 1 || y < 2 || y + h > height - 2 || taken.hits(box)) continue;
        const crossed = point.bearings.filter(([a, d]) => a * across + d * down > 0.85).length;
        const covered = avoided.hits(box);
        if (covered && !far) continue;
        // Close to another site, it would be read as that one's name.
        const rivals = far && sites.under({ x: x - 9, y: y - 9, w: w + 18, h: h + 18 }).some((site) => site.point !== point);
        box.penalty = away + 2 * Math.min(crossed, 3) + (covered && 14 + 3 * Math.min(covered, 4)) + 25 * rivals + Math.abs(down);
        if (!best || box.penalty < best.penalty) best = box;
      }
    }
    return best;
  }

  function wedge(radius, from, to) {
    const at = (share) => `${radius * Math.sin(2 * Math.PI * share)} ${-radius * Math.cos(2 * Math.PI * share)}`;
    return `M0 0L${at(from)}A${radius} ${radius} 0 ${Number(to - from > 0.5)} 1 ${at(to)}Z`;
  }

  return class {
    constructor(element, data) {
      this.element = element;
      element.classList.add("map");
      this.switches = html(element, "div", { class: "map-switches" });
      const bar = html(element, "div", { class: "map-bar" });
      this.title = html(bar, "p", { class: "map-title", "aria-live": "polite" });
      this.window = html(element, "div", { class: "map-window" });
      this.canvas = svg(this.window, "svg", { role: "group", "aria-label": "The network" });
      this.sheet = svg(this.canvas, "g");
      this.ground = svg(this.sheet, "g", { class: "map-ground" });
      this.drawing = svg(this.sheet, "g");
      this.legend = html(element, "ul", { class: "map-legend" });
      this.remarks = html(element, "p", { class: "map-remarks" });
      this.tip = html(element, "div", { class: "map-tip", hidden: "" });
      this.ruler = document.createElement("canvas").getContext("2d");
      const zoom = html(bar, "div", { class: "map-zoom" });
      [this.closer, this.further] = [["+", "Zoom in", 2], ["−", "Zoom out", 0.5]].map(([sign, name, factor]) => {
        const button = html(zoom, "button", { type: "button", "aria-label": name }, sign);
        button.addEventListener("click", () => this.zoomBy(factor));
        return button;
      });
      this.choice = {};
      this.listen();
      this.update(data);
      new ResizeObserver(() => this.window.clientWidth !== this.width && requestAnimationFrame(() => this.draw()))
        .observe(element);
    }

    update(data) {
      if (String(data.nodes.map((node) => node.at)) !== String(this.data?.nodes.map((node) => node.at)))
        Object.assign(this, { zoom: 1, centre: null });
      this.data = data;
      const { outlines } = data.ground;
      this.window.classList.toggle("earth", Boolean(outlines));
      this.ground.replaceChildren();
      for (const name of outlines ? ["land", "states", "borders"] : []) svg(this.ground, "path", { class: name, d: outlines[name] });

      const named = (key) => [...new Set(data.scenes.map((scene) => scene[key]))];
      const options = { network: named("network"), demand: named("demand"), period: named("period") };
      options.product = ["", ...data.products];
      this.switches.replaceChildren();
      for (const [key, values] of Object.entries(options)) {
        if (!values.includes(this.choice[key])) this.choice[key] = values.at(key === "period" ? -1 : 0);
        if (values.length > 1) this.addSwitch(key, values);
      }
      // One scale for all scenes, so that a switch shows what changes.
      const most = (part) => greatest(data.scenes.map((scene) => greatest(Object.values(scene.goods[0][part])))) || 1;
      this.most = { flow: most("flows"), demand: most("demand") };
      this.show({});
    }

    addSwitch(key, values) {
      const attributes = { "aria-label": capital(key), "data-switch": key };
      if (key === "product" || values.length > MOST_BUTTONS) {
        const list = html(this.switches, "select", attributes);
        for (const value of values) html(list, "option", { value }, value || "All products");
        list.addEventListener("change", () => this.show({ [key]: list.value }));
        return;
      }
      const group = html(this.switches, "div", { role: "group", ...attributes });
      for (const value of values)
        html(group, "button", { type: "button", value }, value).addEventListener("click", () => this.show({ [key]: value }));
    }

    show(wanted) {
      // Not every network is routed at every demand: what was asked for holds, and the rest gives way.
      const choice = { ...this.choice, ...wanted }, keys = ["network", "demand", "period"];
      const fit = (scene) => keys.reduce((sum, key) => sum + (scene[key] === choice[key]) * (key in wanted ? 4 : 1), 0);
      this.scene = this.data.scenes.reduce((best, scene) => (fit(scene) > fit(best) ? scene : best));
      for (const key of keys) choice[key] = this.scene[key];
      this.choice = choice;
      this.goods = this.scene.goods[this.data.products.indexOf(choice.product) + 1];
      for (const control of this.switches.children) {
        const value = choice[control.dataset.switch];
        if (control.matches("select")) control.value = value;
        else for (const button of control.children) button.setAttribute("aria-pressed", button.value === value);
      }
      const what = [choice.network, choice.demand.toLowerCase(), choice.period].filter(Boolean).join(", ");
      const product = choice.product && `. Only ${choice.product} is drawn`;
      this.title.textContent = capital([what, this.scene.cost].filter(Boolean).join(": ") + product);

      this.inflows = this.data.nodes.map(() => []);
      for (const [number, amount] of entries(this.goods.flows)) {
        const [source, target] = this.lane(number);
        this.inflows[target].push({ source, amount });
      }
      for (const flows of this.inflows) flows.sort((a, b) => b.amount - a.amount);
      this.draw();
    }

    lane(number) {
      return this.data.lanes[number - this.data.nodes.length];
    }

    /* A market that passes goods on has the colour of the site behind it. */
    colour(number) {
      for (let step = 0; step < 50 && number !== undefined; step++) {
        const node = this.data.nodes[number];
        if (node.kind !== "market") return node.colour ?? SITE;
        number = this.inflows[number][0]?.source;
      }
      return NO_SITE;
    }

    /* Sets the height, and how the ground's units become pixels. */
    frame() {
      const { ground, nodes } = this.data, width = this.width;
      let fitted, middle;
      if (ground.columns) {
        this.height = within(ground.rows * 17 + 110, 260, 960);
        fitted = [width / ground.size[0], (this.height - 50) / ground.size[1]];
        middle = [ground.size[0] / 2, ground.size[1] / 2 - 12 / fitted[1]];
      } else {
        const ends = [0, 1].map((axis) => nodes.map((node) => node.at[axis]).sort((a, b) => a - b));
        const [across, down] = ends.map((values) => values.at(-1) - values[0]), margin = within(width / 7, 48, 130);
        const labels = nodes.filter((node) => node.kind !== "market").length * 4000 / width;
        this.height = Math.round(within(Math.max((width - margin) * down / across + 80, labels), 300, Math.min(640, 1.4 * width)));
        const scale = Math.min((width - margin) / across, (this.height - 80) / down);
        fitted = [scale, scale];
        middle = ends.map((values) => (values[0] + values.at(-1)) / 2);
      }
      this.scale = fitted.map((scale) => scale * this.zoom);
      // The window never leaves what it shows at first.
      const slack = [width, this.height].map((size, axis) => size / 2 * (1 / fitted[axis] - 1 / this.scale[axis]));
      this.centre = (this.centre ?? middle).map((at, axis) => within(at, middle[axis] - slack[axis], middle[axis] + slack[axis]));
      this.origin = [width, this.height].map((size, axis) => size / 2 - this.centre[axis] * this.scale[axis]);
    }

    draw() {
      this.width = this.window.clientWidth;
      if (!this.width) return;
      this.frame();
      this.canvas.setAttribute("viewBox", `0 0 ${this.width} ${this.height}`);
      this.sheet.removeAttribute("transform");
      this.ground.setAttribute("transform", `translate(${this.origin}) scale(${this.scale})`);
      this.window.classList.toggle("zoomed", this.zoom > 1);
      this.further.disabled = this.zoom === 1;
      this.closer.disabled = this.zoom === MOST_ZOOM;
      this.drawing.replaceChildren();
      this.tip.hidden = true;
      this.pointed = undefined;
      // Marks shrink where many share little room.
      this.size = within(Math.sqrt(this.width * this.height * this.zoom / this.data.nodes.length) / 70, 0.4, 1);
      const points = this.points();
      this.drawLanes(points);
      this.drawNodes(points);
      this.describe(this.drawLabels(points));
    }

    points() {
      const { scene, goods, size } = this, space = new Space();
      const points = this.data.nodes.map((node, number) => {
        const [x, y] = node.at.map((at, axis) => this.origin[axis] + at * this.scale[axis]), site = node.kind !== "market";
        const share = Math.min((goods.demand[number] ?? 0) / this.most.demand, 1);
        const radius = site ? (scene.full.includes(number) ? 12 : 8.5) * Math.max(size, 0.7) : (3.5 + 5.5 * Math.sqrt(share)) * size;
        return { node, number, site, x, y, radius, closed: scene.closed.includes(number), bearings: [] };
      });
      if (!this.data.ground.columns)
        for (const point of [...points].sort((a, b) => b.site - a.site)) {
          stepAside(point, space);
          // Markets may overlap one another a little: moving them all would bend the map.
          space.take(around(point, point.site ? 0.8 * point.radius : 0));
        }
      return points;
    }

    drawLanes(points) {
      const { scene, goods, data } = this, layer = svg(this.drawing, "g");
      const turn = (data.ground.turn ?? Infinity) * this.scale[0], routed = Object.keys(scene.goods[0].flows).length > 0;
      const lanes = data.lanes.map(([source, target], place) => {
        const number = place + points.length, trunk = points[target].site;
        return { number, from: points[source], to: points[target], trunk, amount: goods.flows[number] ?? 0 };
      });
      for (const { number, from, to, trunk, amount } of lanes.sort((a, b) => b.trunk - a.trunk || b.amount - a.amount)) {
        const marks = ["full", "failed"].filter((mark) => scene[mark].includes(number));
        if (!amount && !marks.length && routed && !(data.ground.columns && lanes.length <= 150)) continue;
        // The short way round may leave by one edge of the map and come back by the other.
        const wrap = Math.abs(to.x - from.x) > turn / 2 ? Math.sign(to.x - from.x) * turn : 0;
        const across = to.x - wrap - from.x, down = to.y - from.y, length = Math.hypot(across, down) || 1;
        const width = amount ? (0.8 + 6.2 * Math.sqrt(Math.min(amount / this.most.flow, 1))) * this.size : marks.length ? 2 : 0.7;
        svg(layer, "path", {
          class: ["lane", amount ? (trunk ? "trunk" : "delivery") : "idle", ...marks].join(" "),
          d: `M${from.x} ${from.y}l${across} ${down}` + (wrap ? `M${to.x} ${to.y}l${-across} ${-down}` : ""),
          stroke: trunk ? "#77828e" : this.colour(from.number), "stroke-width": width, "data-number": number,
        });
        if (!amount) continue;
        from.bearings.push([across / length, down / length]);
        to.bearings.push([-across / length, -down / length]);
        if (trunk && length > 50 && this.size > 0.6) {
          const place = `translate(${from.x + 0.55 * across} ${from.y + 0.55 * down})`;
          const transform = `${place} rotate(${Math.atan2(down, across) * 180 / Math.PI})`;
          svg(layer, "path", { class: "arrow", d: "M4 0L-4 3.5V-3.5Z", transform, "data-number": number });
        }
      }
    }

    drawNodes(points) {
      const { scene, goods } = this, layer = svg(this.drawing, "g");
      for (const { node, number, site, x, y, radius, closed } of [...points].sort((a, b) => a.site - b.site || b.radius - a.radius)) {
        const group = svg(layer, "g", {
          class: `node ${site ? "site" : "market"}${closed ? " closed" : ""}`, transform: `translate(${x} ${y})`,
          "data-number": number, "data-name": node.name,
        });
        if (site) {
          const transform = `scale(${Math.max(this.size, 0.7) * (closed ? 0.75 : 1)})`;
          svg(group, "path", { class: "mark", d: SHAPES[node.kind], fill: this.colour(number), transform });
          if (this.shows({ x, y })) filled(group, layer, { tabindex: 0, role: "button", "aria-label": node.name });
        } else this.drawMarket(group, number, radius);
        if (scene.full.includes(number)) svg(group, "circle", { class: "ring full", r: site ? radius - 1 : radius + 3 });
        if (goods.unserved[number]) svg(group, "circle", { class: "ring short", r: radius });
        if (scene.failed.includes(number)) svg(group, "path", { class: "cross", d: CROSS });
      }
    }

    /* A slice for each site that serves it, and an empty one for what goes unserved. */
    drawMarket(group, number, radius) {
      const slices = this.inflows[number].map(({ source, amount }) => [this.colour(source), amount]);
      const short = this.goods.unserved[number] ?? 0, total = slices.reduce((sum, [, amount]) => sum + amount, 0);
      // Flows are weighted and demand is not, so the two shares are worked out apart.
      const served = short ? 1 - short / (this.goods.demand[number] ?? short) : 1;
      svg(group, "circle", { class: "mark", r: radius, fill: short ? UNSERVED : slices[0]?.[0] ?? NO_SITE });
      let from = 0;
      for (const [fill, amount] of slices.length > 1 || short ? slices : []) {
        const to = from + served * amount / total;
        svg(group, "path", { class: "slice", d: wedge(radius - 0.3, from, Math.min(to, 0.9999)), fill });
        from = to;
      }
    }

    shows({ x, y }) {
      return x >= 0 && y >= 0 && x <= this.width && y <= this.height;
    }

    /* Returns how many sites found no room for a name. */
    drawLabels(points) {
      const { scene, width, height } = this, layer = svg(this.drawing, "g");
      const room = { taken: new Space(), avoided: new Space(), sites: new Space(), width, height };
      this.drawKeys(layer, room.taken);
      const visible = points.filter((point) => this.shows(point));
      for (const point of visible)
        for (const space of point.site ? [room.taken, room.sites] : [room.avoided])
          space.take({ ...around(point, 0.8 * point.radius), point });
      const rank = (point) =>
        point.site ? 2e3 + 2 * (point.number in scene.changes) + !point.closed : 100 * (point.number in this.goods.unserved) + point.radius;
      const family = getComputedStyle(this.element).fontFamily, small = width < 600;
      let unnamed = 0, markets = this.data.ground.columns ? 50 : Math.round(width * height / (small ? 16000 : 11000));
      // Among very many, a name could be any neighbour's.
      if (visible.filter((point) => !point.site).length > 2.5 * markets && !small) markets = 0;
      if (small && visible.length > 60) markets = 0;
      for (const point of visible.sort((a, b) => rank(b) - rank(a))) {
        if (!point.site && markets <= 0) break;
        if (!point.site && room.taken.hits(around(point, 0))) continue; // Another name covers it.
        const letters = [...point.node.name], change = scene.changes[point.number], open = point.site && !point.closed;
        const name = letters.length > LONGEST_LABEL ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}…` : point.node.name;
        const size = (open || change ? 12 : 10.5) - small * (open || change ? 1.5 : 1), weight = open || change ? 600 : 400;
        this.ruler.font = `${weight} ${size}px ${family}`;
        const wide = this.ruler.measureText(change ? `${name} ${change}` : name).width;
        const box = labelBox(point, wide + 5, 1.25 * size + 1, point.site, room);
        unnamed += point.site && !box;
        if (!box) continue;
        markets -= !point.site;
        room.taken.take(box);
        if (box.away) {
          const share = point.radius / (point.radius + 2 + box.away);
          const start = [point.x + share * (box.end.x - point.x), point.y + share * (box.end.y - point.y)];
          layer.prepend(svg(layer, "path", { class: "leader", d: `M${start}L${box.end.x} ${box.end.y}` }));
        }
        const text = svg(layer, "text", {
          class: `label${open ? " open" : ""}`, x: box.x + 2.5, y: box.y + size, "font-size": size, "font-weight": weight,
          "data-number": point.number,
        }, name);
        if (open && point.node.colour) text.style.fill = `color-mix(in srgb, ${point.node.colour} 70%, black)`;
        if (change) svg(text, "tspan", { class: change }, ` ${change}`);
      }
      return unnamed;
    }

    /* The columns' titles, or a scale. */
    drawKeys(layer, taken) {
      const { columns, scale } = this.data.ground;
      for (const { title, x } of columns ?? [])
        svg(layer, "text", { x: this.origin[0] + x * this.scale[0], y: 18, "text-anchor": "middle", "font-size": 12 }, title);
      if (columns) taken.take({ x: 0, y: 0, w: this.width, h: 22 });
      if (!scale) return;
      const perPixel = scale.length / this.scale[0], power = 10 ** Math.floor(Math.log10(90 * perPixel));
      const length = [5, 2, 1].map((step) => step * power).find((each) => each <= 90 * perPixel) ?? power;
      svg(layer, "path", { class: "scale", d: `M10 ${this.height - 14}v4h${length / perPixel}v-4` });
      svg(layer, "text", { x: 13, y: this.height - 15, "font-size": 10 }, `${figure(length)} ${scale.unit}`);
      taken.take({ x: 0, y: this.height - 28, w: 104, h: 28 });
    }

    /* The legend names only what is drawn. */
    describe(unnamed) {
      const { nodes, ground, remarks } = this.data, has = (selector) => this.drawing.querySelector(selector);
      const keys = Object.entries(SHAPES).map(([kind, d]) =>
        [capital(kind), nodes.some((node) => node.kind === kind), "path", { d, fill: SITE, transform: "scale(.8)" }]);
      const line = (more) => ({ d: "M-9 0H9", stroke: "#77828e", "stroke-width": 3, class: `lane ${more}` });
      keys.push(
        ["Closed", has(".closed"), "path", { d: SHAPES.warehouse, fill: "white", stroke: "#5d6976", transform: "scale(.75)" }],
        [has(".delivery") ? "Market, in the colour of its site" : "Market", has(".market"), "circle", { r: 5, fill: NO_SITE }],
        ["Left short", has(".short"), "circle", { r: 5, class: "ring" }],
        ["Full", has(".ring.full"), "circle", { r: 9, class: "ring" }],
        ["Fails", has(".cross"), "path", { d: CROSS, class: "cross", transform: "scale(.7)" }],
        ["Wider lanes carry more", has(".trunk, .delivery"), "path", line("")],
        ["Full lane", has(".lane.full"), "path", line("full")],
        ["Lane that fails", has(".lane.failed"), "path", line("failed")],
        [has(".trunk, .delivery") ? "Unused lane" : "Lane", has(".idle"), "path", { ...line("idle"), "stroke-width": 1.5 }],
      );
      this.legend.replaceChildren();
      for (const [title, , tag, attributes] of keys.filter((key) => key[1])) {
        const item = html(this.legend, "li");
        svg(svg(item, "svg", { viewBox: "-11 -11 22 22", "aria-hidden": true }), tag, attributes);
        item.append(title);
      }
      const guessed = nodes.filter((node) => node.guessed).length;
      this.remarks.replaceChildren();
      html(this.remarks, "span", { class: "map-hint" }, "Point at anything, or tap it, for its figures. ");
      this.remarks.append([
        unnamed && `Zoom in for the names of ${figure(unnamed)} more ${unnamed > 1 ? "sites" : "site"}.`,
        guessed && `${figure(guessed)} without coordinates ${guessed > 1 ? "are" : "is"} drawn among neighbours.`,
        ...remarks, ground.credit && `${ground.credit}.`,
      ].filter(Boolean).join(" "));
    }

    facts(number) {
      const { scene, goods, data } = this, node = data.nodes[number], lane = this.lane(number);
      const lines = [node ? node.name : lane[2] ?? `${data.nodes[lane[0]].name} → ${data.nodes[lane[1]].name}`];
      const [load, capacity] = scene.loads[number] ?? [], ofAll = this.choice.product ? ", all products" : "";
      if (scene.changes[number]) lines.push(capital(scene.changes[number]));
      else if (scene.closed.includes(number)) lines.push("Closed");
      if (scene.failed.includes(number)) lines.push("Fails");
      if (number in goods.flows && (load === undefined || ofAll)) lines.push(`Carries ${figure(goods.flows[number])}`);
      if (load !== undefined) lines.push(`Load ${figure(load)}${capacity === null ? "" : ` of ${figure(capacity)}`}${ofAll}`);
      if (number in goods.demand) lines.push(`Demand ${figure(goods.demand[number])}`);
      if (number in goods.unserved) lines.push(`Unserved ${figure(goods.unserved[number])}`);
      const sources = [...new Set((this.inflows[number] ?? []).map(({ source }) => data.nodes[source].name))];
      if (sources.length) lines.push(`From ${sources.slice(0, 4).join(", ")}${sources.length > 4 ? ` and ${sources.length - 4} more` : ""}`);
      if (node?.guessed) lines.push("Has no coordinates");
      return lines;
    }

    /* Shows an element's figures. A site's own lanes and markets stand out. */
    point(target, event) {
      const number = target ? Number(target.dataset.number) : undefined;
      if (number !== this.pointed) {
        this.pointed = number;
        const kept = target?.matches(".site") && new Set([number]);
        for (const [lane] of kept ? entries(this.goods.flows) : []) {
          const [source, end] = this.lane(lane);
          if (source === number || end === number) kept.add(lane).add(source).add(end);
        }
        for (const each of this.drawing.querySelectorAll(".lane, .arrow, .market"))
          each.classList.toggle("faded", kept?.size > 1 && !kept.has(Number(each.dataset.number)));
        this.tip.replaceChildren();
        for (const line of target ? this.facts(number) : []) html(this.tip, "div", {}, line);
      }
      this.tip.hidden = !target;
      if (!target) return;
      const whole = this.element.getBoundingClientRect(), own = target.getBoundingClientRect();
      const [x, y] = event ? [event.clientX, event.clientY] : [own.right, own.bottom];
      this.tip.style.left = "0";
      this.tip.style.left = `${within(x - whole.left + 12, 0, whole.width - this.tip.offsetWidth - 1)}px`;
      this.tip.style.top = `${y - whole.top + 14}px`;
    }

    /* About the point of the event, which stays where it is, or else about the middle. */
    zoomBy(factor, event) {
      const zoom = within(this.zoom * factor, 1, MOST_ZOOM), box = this.canvas.getBoundingClientRect();
      const offset = event ? [event.clientX - box.left - box.width / 2, event.clientY - box.top - box.height / 2] : [0, 0];
      this.centre = this.centre.map((at, axis) => at + offset[axis] / this.scale[axis] * (1 - this.zoom / zoom));
      this.zoom = zoom;
      this.draw();
    }

    listen() {
      const on = (name, act, options) => this.canvas.addEventListener(name, act, options);
      const under = (event) => event.target.closest(".node, .lane");
      const choose = (event) => {
        const site = event.target.closest(".site");
        if (site) this.element.dispatchEvent(new CustomEvent("site", { detail: site.dataset.name, bubbles: true }));
      };
      let grip = null, moved = null;
      on("pointerdown", (event) => {
        grip = this.zoom > 1 ? [event.clientX, event.clientY] : null;
        this.point(under(event), event);
      });
      on("pointermove", (event) => {
        const step = grip && event.buttons && [event.clientX - grip[0], event.clientY - grip[1]];
        if (!step || (!moved && Math.hypot(...step) < 4)) return this.point(under(event), event);
        moved = step;
        this.point(null);
        this.canvas.setPointerCapture(event.pointerId);
        this.sheet.setAttribute("transform", `translate(${moved})`);
      });
      for (const name of ["pointerup", "pointercancel"])
        on(name, () => {
          if (moved) {
            this.centre = this.centre.map((at, axis) => at - moved[axis] / this.scale[axis]);
            this.draw();
          }
          grip = moved = null;
        });
      on("pointerleave", (event) => event.pointerType === "mouse" && this.point(null));
      // Not on the canvas, which would itself take the focus if it had these listeners.
      this.element.addEventListener("focusin", (event) => this.point(under(event)));
      this.element.addEventListener("focusout", () => this.point(null));
      on("click", choose);
      on("keydown", (event) => event.key === "Enter" && choose(event));
      on("dblclick", (event) => this.zoomBy(2, event));
      on("wheel", (event) => {
        if (!event.ctrlKey) return; // A plain wheel scrolls the page. A pinch on a touchpad comes with Ctrl.
        event.preventDefault();
        this.zoomBy(2 ** within(-event.deltaY / 50, -1, 1), event);
      }, { passive: false });
    }
  };
})();
