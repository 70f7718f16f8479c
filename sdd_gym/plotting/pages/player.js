"use strict";
// Plays the data of day.py. Text from it only ever goes into textContent.
(() => {
  const byId = (id) => document.getElementById(id);
  const day = JSON.parse(byId("day").textContent);
  const [WIDTH, HEIGHT] = day.size;
  const ROW = 14; // pixels of a vehicle's timeline
  const SECONDS_A_DAY = 60;
  const MOST_ZOOM = 40;
  const REACH = 22; // pixels from a finger or the mouse to the order that it means
  // The radius of each mark in pixels, and whether it is a square.
  const MARKS = {
    depot: [day.depots.length > 20 ? 1.5 : 6.5, true], pickup: [7, true], vehicle: [5.5], chosen: [11],
    open: [4], loaded: [4], late: [4.5, true], refused: [3],
    "loaded done": [2], "late done": [2, true], "refused done": [2],
  };

  function add(parent, tag, attributes = {}, text = "") {
    const isDrawn = tag === "svg" || parent instanceof SVGElement;
    const node = isDrawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    return parent.appendChild(node);
  }

  function clock(minute) {
    const total = Math.floor(minute + (day.opening ?? 0));
    const hours = Math.floor(total / 60), minutes = String(total - 60 * hours).padStart(2, "0");
    return day.opening === null ? `${hours}:${minutes}` : `${String((hours + 24) % 24).padStart(2, "0")}:${minutes}`;
  }

  let pixel = 1; // in the map's units

  // Marks are filled shapes, since most PDF viewers drop a stroke of no length.
  function shape([x, y], look) {
    if (!MARKS[look]) return "";
    const [radius, isSquare] = MARKS[look], r = radius * pixel;
    if (isSquare) return `M${x - r} ${y - r}h${2 * r}v${2 * r}h${-2 * r}z`;
    return `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0z`;
  }

  const share = (minute) => `${(100 * Math.min(Math.max(minute / day.end, 0), 1)).toFixed(3)}%`;

  function readTour(rows) {
    return rows.map(([arrival, start, departure, order, depot, bends]) => {
      const [x, y] = order === null ? day.depots[depot] : day.orders[order];
      return { arrival, start, departure, order, depot, bends, place: [x, y] };
    });
  }

  function readOrder(order, facts = {}) {
    const [x, y, placed, , due] = day.orders[order];
    return [order, { order, placed, due, place: [x, y], ...facts }];
  }

  // A vehicle works from the start of its shift until that ends, or until it is back.
  function isAtWork(tour, vehicle, now) {
    const [, start, end] = day.fleet[vehicle];
    return start <= now && now <= Math.max(end, tour.at(-1).arrival);
  }

  // From where the vehicle is now to its next stop.
  function wayAhead(tour, now) {
    const next = tour.findIndex((stop) => stop.arrival > now);
    if (next <= 0) return [tour.at(next).place];
    const from = tour[next - 1], to = tour[next];
    if (now < from.start) return [from.place];
    const line = [from.place, ...to.bends, to.place];
    const lengths = line.slice(1).map(([x, y], n) => Math.hypot(x - line[n][0], y - line[n][1]));
    const driven = now > from.departure ? (now - from.departure) / (to.arrival - from.departure) : 0;
    let left = driven * lengths.reduce((a, b) => a + b), n = 0;
    while (n < lengths.length - 1 && left > lengths[n]) left -= lengths[n++];
    const part = left / (lengths[n] || 1);
    return [line[n].map((value, axis) => value + part * (line[n + 1][axis] - value)), ...line.slice(n + 1)];
  }

  const delayOf = (stop, now) => (stop.arrival <= now ? stop.late : Math.min(Math.max(now - stop.due, 0), stop.late));

  function stateOf(stop, now) {
    if (stop.placed > now) return "future";
    const done = stop.arrival <= now ? " done" : "";
    if (delayOf(stop, now) > 0) return `late${done}`;
    return stop.loaded <= now ? `loaded${done}` : "open";
  }

  function drawMap(section, name, served, refused) {
    const label = `Map of the day under ${name}. Arrow keys move it, and plus and minus zoom.`;
    const map = add(section, "svg", { class: "map", tabindex: 0, role: "img", "aria-label": label });
    for (let rank = day.streets.length - 1; rank >= 0; rank--) add(map, "path", { class: `street${rank}`, d: day.streets[rank] });
    const pickups = add(map, "path", { class: "mark pickup" });
    const depots = day.depots.map(([, , title]) => {
      const mark = add(map, "path", { class: day.depots.length > 20 ? "mark depot many" : "mark depot" });
      add(mark, "title", {}, title);
      return mark;
    });
    const [chosen, ahead] = ["mark chosen", "ahead"].map((kind) => add(map, "path", { class: kind }));
    for (const stop of [...refused.values(), ...served.values()]) stop.mark = add(map, "path", { "data-order": stop.order });
    return { map, pickups, depots, chosen, ahead, vehicles: add(map, "path", { class: "mark vehicle" }) };
  }

  function mark(stop, state) {
    if (state === stop.state) return;
    stop.state = state;
    stop.mark.setAttribute("class", `mark ${state}`);
    stop.mark.setAttribute("d", shape(stop.place, state));
  }

  function drawTimeline(section, agent, tours, served) {
    const rows = add(section, "div", { class: "rows" }), names = add(rows, "div", { class: "names" });
    const bottom = tours.length * ROW, label = `Timeline of each vehicle under ${agent.name}`;
    const chart = add(rows, "svg", { class: "timeline", height: bottom + 18, role: "img", "aria-label": label });
    tours.forEach((tour, vehicle) => {
      const [kind, ...shift] = day.fleet[vehicle];
      const bar = (look, from, to) => {
        const width = share(Math.min(to, day.end) - Math.max(from, 0));
        if (to > from) add(chart, "rect", { class: look, x: share(from), width, y: vehicle * ROW + 2, height: ROW - 4 });
      };
      const name = add(names, "div", { title: kind });
      add(name, "span", { class: "kind" }, kind);
      add(name, "span", { class: "number" }, ` ${vehicle}`);
      bar("shift", ...shift);
      tour.slice(1).forEach((stop, n) => bar("driving", tour[n].start, stop.arrival));
      for (const wait of agent.waits[vehicle]) bar("waiting", ...wait);
      for (const recharge of agent.recharges[vehicle]) bar("recharging", ...recharge);
      for (const stop of tour) if (stop.order === null) bar("loading", stop.start, stop.departure);
      for (const { order, arrival } of tour.filter((stop) => stop.order !== null)) {
        const look = served.get(order).late ? { class: "late", r: 3.5 } : { class: "loaded", r: 2.2 };
        add(chart, "circle", { ...look, cx: share(arrival), cy: (vehicle + 0.5) * ROW, "data-order": order });
      }
    });
    const step = 60 * Math.ceil(day.end / 360);
    for (let minute = 0; minute < 0.95 * day.end; minute += step) add(chart, "text", { x: share(minute), y: bottom + 13 }, clock(minute));
    return { chart, cursor: add(chart, "line", { class: "now", y1: 0, y2: bottom }) };
  }

  const panels = day.agents.map((agent) => {
    const section = add(byId("panels"), "section"), tours = agent.tours.map(readTour);
    const served = new Map(agent.deliveries.map(([order, vehicle, loaded, arrival, late]) => readOrder(order, { vehicle, loaded, arrival, late })));
    const refused = new Map(agent.refused.map((order) => readOrder(order)));
    add(section, "h3", {}, agent.name);
    const tally = add(section, "p"), drawn = drawMap(section, agent.name, served, refused);
    const scale = add(section, "p", { class: "hint" });
    return { name: agent.name, tours, served, refused, tally, scale, ...drawn, ...drawTimeline(section, agent, tours, served) };
  });

  let now = 0, playing = null, told = null;

  function show(minute) {
    now = Math.min(minute, Math.ceil(day.end));
    byId("time").value = now;
    byId("time").setAttribute("aria-valuetext", clock(now));
    byId("clock").textContent = clock(now);
    for (const panel of panels) {
      const ways = panel.tours.filter((tour, vehicle) => isAtWork(tour, vehicle, now)).map((tour) => wayAhead(tour, now));
      panel.vehicles.setAttribute("d", ways.map((way) => shape(way[0], "vehicle")).join(""));
      panel.ahead.setAttribute("d", ways.filter((way) => way.length > 1).map((way) => `M${way.join(" ")}`).join(""));
      panel.chosen.setAttribute("d", told === null ? "" : shape(day.orders[told], "chosen"));
      for (const end of ["x1", "x2"]) panel.cursor.setAttribute(end, share(now));
      let orders = 0, late = 0, delay = 0;
      for (const stop of panel.served.values()) {
        const state = stateOf(stop, now), over = delayOf(stop, now);
        mark(stop, state);
        orders += state !== "future";
        late += over > 0;
        delay += over;
      }
      let refusals = 0;
      for (const request of panel.refused.values()) {
        const state = request.placed > now ? "future" : request.due > now ? "refused" : "refused done";
        mark(request, state);
        refusals += state !== "future";
      }
      const count = day.mayRefuse ? `${orders} requests taken so far, and ${refusals} refused` : `${orders} orders so far`;
      panel.tally.textContent = `${count}; ${late} late, by ${Math.round(delay)} minutes in all`;
    }
  }

  function play(on) {
    cancelAnimationFrame(playing);
    playing = null;
    byId("play").textContent = on ? "Pause" : "Play";
    let last = performance.now();
    const frame = () => {
      const time = performance.now();
      show(now + (((time - last) / 1000) * day.end) / SECONDS_A_DAY);
      last = time;
      if (now < day.end) playing = requestAnimationFrame(frame);
      else play(false);
    };
    if (on && now >= day.end) now = 0;
    if (on) playing = requestAnimationFrame(frame);
  }

  function tell(order) {
    if (!Object.hasOwn(day.orders, order)) {
      byId("story").textContent = "This day shows no such order.";
      return;
    }
    const [, , placed, ready, due] = day.orders[(told = order)];
    const lines = [`Order ${order} was placed at ${clock(placed)}${ready > placed ? `, ready at ${clock(ready)}` : ""} and due at ${clock(due)}.`];
    for (const panel of panels) {
      const stop = panel.served.get(order);
      if (panel.refused.has(order)) lines.push(`${panel.name}: refused.`);
      if (!stop) continue;
      const visit = panel.tours[stop.vehicle]?.findLast((one) => one.order === null && one.start === stop.loaded);
      const verdict = stop.late ? `${Math.max(stop.late, 0.1).toFixed(1)} minutes late` : "on time";
      const loading = `loaded it${visit ? ` at ${day.depots[visit.depot][2]}` : ""} at ${clock(stop.loaded)}`;
      lines.push(`${panel.name}: vehicle ${stop.vehicle} ${loading} and delivered it at ${clock(stop.arrival)}, ${verdict}.`);
    }
    byId("story").textContent = lines.join("\n");
    show(now);
  }

  // Marks are small, so a tap means the nearest one within reach.
  function tellNearest({ currentTarget, clientX, clientY }) {
    let nearest = null, least = REACH;
    for (const one of currentTarget.querySelectorAll("[data-order]:not(.future)")) {
      const box = one.getBoundingClientRect();
      const apart = Math.hypot(box.x + box.width / 2 - clientX, box.y + box.height / 2 - clientY);
      if (apart < least) [nearest, least] = [one, apart];
    }
    if (nearest) tell(Number((byId("order").value = nearest.dataset.order)));
  }

  const view = { x: WIDTH / 2, y: HEIGHT / 2, zoom: 1 };

  // All maps move together. The steps are shares of what is in view.
  function look(factor, right = 0, down = 0) {
    view.zoom = Math.min(Math.max(view.zoom * factor, 1), MOST_ZOOM);
    const width = WIDTH / view.zoom, height = HEIGHT / view.zoom;
    view.x = Math.min(Math.max(view.x + right * width, width / 2), WIDTH - width / 2);
    view.y = Math.min(Math.max(view.y + down * height, height / 2), HEIGHT - height / 2);
    for (const { map, scale } of panels) {
      map.setAttribute("viewBox", `${view.x - width / 2} ${view.y - height / 2} ${width} ${height}`);
      map.style.touchAction = view.zoom > 1 ? "none" : "";
      scale.textContent = `The map is ${(width / day.perKm).toFixed(1)} km wide.`;
    }
    resizeMarks();
  }

  // Marks keep their size on the screen, whatever the zoom and the window.
  function resizeMarks() {
    const size = WIDTH / view.zoom / (panels[0].map.clientWidth || 1);
    if (size === pixel) return;
    pixel = size;
    for (const panel of panels) {
      panel.pickups.setAttribute("d", day.pickupPoints.map((point) => shape(point, "pickup")).join(""));
      panel.depots.forEach((depot, number) => depot.setAttribute("d", shape(day.depots[number], "depot")));
      for (const stop of [...panel.served.values(), ...panel.refused.values()]) stop.state = null;
    }
    show(now);
  }

  const KEYS = {
    ArrowLeft: [1, -0.2, 0], ArrowRight: [1, 0.2, 0], ArrowUp: [1, 0, -0.2], ArrowDown: [1, 0, 0.2],
    "+": [1.5], "=": [1.5], "-": [1 / 1.5],
  };
  for (const { map, chart } of panels) {
    map.onclick = chart.onclick = tellNearest;
    map.onkeydown = (event) => {
      if (!KEYS[event.key] || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      look(...KEYS[event.key]);
    };
    map.onpointermove = (event) => {
      if (event.buttons) look(1, -event.movementX / map.clientWidth, -event.movementY / map.clientHeight);
    };
    map.onwheel = (event) => {
      if (!event.ctrlKey && document.activeElement !== map) return; // or it would trap the page's scrolling
      event.preventDefault();
      look(event.deltaY < 0 ? 1.25 : 0.8);
    };
  }
  byId("panels").onpointerover = ({ target }) => {
    if (target.dataset.order) tell(Number((byId("order").value = target.dataset.order)));
  };
  byId("order").oninput = ({ target }) => tell(target.valueAsNumber);
  byId("play").onclick = () => play(playing === null);
  byId("time").oninput = ({ target }) => show(target.valueAsNumber);
  byId("zoom-in").onclick = () => look(1.5);
  byId("zoom-out").onclick = () => look(1 / 1.5);
  window.onresize = resizeMarks;
  byId("time").max = Math.ceil(day.end);

  // It opens, and prints, with half of the orders placed.
  const placed = Object.values(day.orders).map((order) => order[2]);
  look(1);
  show(Math.ceil(placed[placed.length >> 1] ?? 0));
})();
