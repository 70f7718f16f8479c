"use strict";
// Plays the data of day.py. Text from it only ever goes into textContent.
(() => {
  const byId = (id) => document.getElementById(id);
  const day = JSON.parse(byId("day").textContent);
  const [WIDTH, HEIGHT] = day.size;
  const ROW = 14; // pixels of a vehicle's timeline
  const SECONDS_A_DAY = 60;
  const MOST_ZOOM = 40;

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

  const dot = ([x, y]) => `M${x} ${y}h0`;
  const share = (minute) => `${(100 * Math.min(Math.max(minute / day.end, 0), 1)).toFixed(3)}%`;

  function readTour(rows, vehicle) {
    return rows.map(([arrival, start, departure, loaded, order, depot, bends]) => {
      const [x, y, placed, ready, due] = order === null ? day.depots[depot] : day.orders[order];
      return { arrival, start, departure, loaded, order, depot, bends, vehicle, placed, ready, due, place: [x, y] };
    });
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

  function stateOf(stop, now) {
    if (stop.placed > now) return "future";
    const done = stop.arrival <= now ? " done" : "";
    if (Math.min(now, stop.arrival) > stop.due) return `late${done}`;
    return stop.loaded <= now ? `loaded${done}` : "open";
  }

  function drawMap(section, name, served, refused) {
    const label = `Map of the day under ${name}. Arrow keys move it, and plus and minus zoom.`;
    const map = add(section, "svg", { class: "map", tabindex: 0, role: "img", "aria-label": label });
    for (let rank = day.streets.length - 1; rank >= 0; rank--) add(map, "path", { class: `street${rank}`, d: day.streets[rank] });
    for (const point of day.pickupPoints) add(map, "path", { class: "pickup", d: dot(point) });
    for (const [x, y, depot] of day.depots) {
      add(add(map, "path", { class: day.depots.length > 20 ? "depot many" : "depot", d: dot([x, y]) }), "title", {}, depot);
    }
    const [chosen, ahead] = ["chosen", "ahead"].map((kind) => add(map, "path", { class: kind }));
    for (const stop of [...refused.values(), ...served.values()]) stop.mark = add(map, "path", { d: dot(stop.place), "data-order": stop.order });
    return { map, chosen, ahead, vehicles: add(map, "path", { class: "vehicle" }) };
  }

  function drawTimeline(section, agent, tours) {
    const rows = add(section, "div", { class: "rows" }), names = add(rows, "div", { class: "names" });
    const bottom = tours.length * ROW, label = `Timeline of each vehicle under ${agent.name}`;
    const chart = add(rows, "svg", { class: "timeline", height: bottom + 18, role: "img", "aria-label": label });
    tours.forEach((tour, vehicle) => {
      const [kind, ...shift] = day.fleet[vehicle];
      const bar = (look, from, to) => {
        const width = share(Math.min(to, day.end) - Math.max(from, 0));
        if (to > from) add(chart, "rect", { class: look, x: share(from), width, y: vehicle * ROW + 2, height: ROW - 4 });
      };
      add(names, "div", {}, `${kind} ${vehicle}`);
      bar("shift", ...shift);
      tour.slice(1).forEach((stop, n) => bar("driving", tour[n].start, stop.arrival));
      for (const wait of agent.waits[vehicle]) bar("waiting", ...wait);
      for (const recharge of agent.recharges[vehicle]) bar("recharging", ...recharge);
      for (const stop of tour) if (stop.order === null) bar("loading", stop.start, stop.departure);
      for (const { order, arrival, due } of tour.filter((stop) => stop.order !== null)) {
        const look = arrival > due ? { class: "late", r: 3.5 } : { class: "loaded", r: 2.2 };
        add(chart, "circle", { ...look, cx: share(arrival), cy: (vehicle + 0.5) * ROW, "data-order": order });
      }
    });
    const step = 60 * Math.ceil(day.end / 360);
    for (let minute = 0; minute < 0.95 * day.end; minute += step) add(chart, "text", { x: share(minute), y: bottom + 13 }, clock(minute));
    return add(chart, "line", { class: "now", y1: 0, y2: bottom });
  }

  const panels = day.agents.map((agent) => {
    const section = add(byId("panels"), "section"), tours = agent.tours.map(readTour);
    const served = new Map(tours.flat().filter((stop) => stop.order !== null).map((stop) => [stop.order, stop]));
    const refused = new Map(agent.refused.map((order) => {
      const [x, y, placed, , due] = day.orders[order];
      return [order, { order, placed, due, place: [x, y] }];
    }));
    add(section, "h3", {}, agent.name);
    const tally = add(section, "p"), drawn = drawMap(section, agent.name, served, refused);
    const scale = add(section, "p", { class: "hint" });
    return { name: agent.name, tours, served, refused, tally, scale, ...drawn, cursor: drawTimeline(section, agent, tours) };
  });

  let now = 0, playing = null;

  function show(minute) {
    now = Math.min(minute, Math.ceil(day.end));
    byId("time").value = now;
    byId("time").setAttribute("aria-valuetext", clock(now));
    byId("clock").textContent = clock(now);
    for (const panel of panels) {
      const ways = panel.tours.map((tour) => wayAhead(tour, now));
      panel.vehicles.setAttribute("d", ways.map((way) => dot(way[0])).join(""));
      panel.ahead.setAttribute("d", ways.map((way) => `M${way.join(" ")}`).join(""));
      for (const end of ["x1", "x2"]) panel.cursor.setAttribute(end, share(now));
      let orders = 0, late = 0, delay = 0;
      for (const stop of panel.served.values()) {
        const state = stateOf(stop, now), over = Math.max(Math.min(now, stop.arrival) - stop.due, 0);
        if (state !== stop.state) stop.mark.setAttribute("class", (stop.state = state));
        orders += state !== "future";
        late += over > 0;
        delay += over;
      }
      let refusals = 0;
      for (const request of panel.refused.values()) {
        const state = request.placed > now ? "future" : request.due > now ? "refused" : "refused done";
        if (state !== request.state) request.mark.setAttribute("class", (request.state = state));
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
    const [x, y, placed, ready, due] = day.orders[order];
    const lines = [`Order ${order} was placed at ${clock(placed)}${ready > placed ? `, ready at ${clock(ready)}` : ""} and due at ${clock(due)}.`];
    for (const panel of panels) {
      panel.chosen.setAttribute("d", dot([x, y]));
      const stop = panel.served.get(order);
      if (panel.refused.has(order)) lines.push(`${panel.name}: refused.`);
      if (!stop) continue;
      const visit = panel.tours[stop.vehicle].findLast((one) => one.order === null && one.start === stop.loaded);
      const verdict = stop.arrival > due ? `${(stop.arrival - due).toFixed(1)} minutes late` : "on time";
      const loading = `loaded it${visit ? ` at ${day.depots[visit.depot][2]}` : ""} at ${clock(stop.loaded)}`;
      lines.push(`${panel.name}: vehicle ${stop.vehicle} ${loading} and delivered it at ${clock(stop.arrival)}, ${verdict}.`);
    }
    byId("story").textContent = lines.join("\n");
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
  }

  const KEYS = {
    ArrowLeft: [1, -0.2, 0], ArrowRight: [1, 0.2, 0], ArrowUp: [1, 0, -0.2], ArrowDown: [1, 0, 0.2],
    "+": [1.5], "=": [1.5], "-": [1 / 1.5],
  };
  for (const { map } of panels) {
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
  byId("time").max = Math.ceil(day.end);

  // It opens, and prints, with half of the orders placed.
  const placed = Object.values(day.orders).map((order) => order[2]);
  look(1);
  show(Math.ceil(placed[placed.length >> 1] ?? 0));
})();
