// Shows the page that the address names, and draws each chart once it is scrolled to.
// Text enters the page through textContent alone. panels.py describes what is unpacked here.
"use strict";

const charts = document.getElementById("charts");
const title = document.querySelector("h1");
const search = document.getElementById("search");
const answers = [...document.querySelectorAll("#answers tbody tr")];
const pages = new Map(
  [...document.querySelectorAll("script[data-page]")].map((page) => [page.dataset.page, page]),
);
const staleTables = new Set(document.body.dataset.stale.split(" "));
const overview = { title: title.textContent, scroll: 0 };

const HEIGHT = 300;
const DAY = 86400000;
const SIGNS = { circle: "●", square: "■", diamond: "◆", "triangle-up": "▲", x: "✖" };
const BORDERS = { solid: "solid", dot: "dotted" };

function element(tag, className = "", ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

async function unpack(page) {
  const bytes = Uint8Array.from(atob(page.textContent), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).json();
}

// Dates come as the steps between them, in days from 1970.
function withDates(trace) {
  if (!trace.x.days) return trace;
  let day = 0;
  const x = trace.x.days.map((step) => new Date((day += step) * DAY).toISOString().slice(0, 10));
  return { ...trace, x };
}

// Calls `show` with the first of the [label, value] pairs, and then with whichever is picked.
function chooser(pairs, name, show) {
  show(pairs[0][1]);
  if (pairs.length === 1) return element("span", "shown", pairs[0][0]);
  const select = element("select", "", ...pairs.map(([label]) => new Option(label)));
  select.ariaLabel = name;
  select.addEventListener("change", () => show(pairs[select.selectedIndex][1]));
  return select;
}

function clear(container) {
  for (const plot of container.querySelectorAll(".plot")) {
    inSight.unobserve(plot);
    Plotly.purge(plot);
  }
  container.replaceChildren();
}

const inSight = new IntersectionObserver(
  (entries) => entries.filter((entry) => entry.isIntersecting).forEach(({ target }) => {
    inSight.unobserve(target);
    target.draw();
  }),
  { rootMargin: "300px" },
);

function styled(layout) {
  const axis = (own) => ({
    automargin: true,
    gridcolor: "#eceff3",
    zerolinecolor: "#c9cfd6",
    tickangle: 0,
    ...own,
    title: { ...own.title, standoff: 8, font: { size: 12, color: "#5a6472" } },
  });
  return {
    height: HEIGHT,
    ...layout,
    xaxis: axis({ showline: true, linecolor: "#c9cfd6", ...structuredClone(layout.xaxis) }),
    yaxis: axis({ ticklabelstandoff: 4, ...structuredClone(layout.yaxis) }),
    margin: { l: 10, r: 16, t: 8, b: 10 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2430" },
    showlegend: false,
    hovermode: "closest",
    hoverlabel: { namelength: -1 },
    // Under a finger, dragging must scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  };
}

function swatch(trace) {
  const isLine = trace.mode === "lines";
  const sign = element("i", "", isLine ? "" : (SIGNS[trace.marker?.symbol] ?? SIGNS.square));
  const colour = (trace.marker ?? trace.line).color;
  if (typeof colour === "string") sign.style.color = colour;
  if (isLine) sign.style.borderTopStyle = BORDERS[trace.line.dash] ?? "dashed";
  return sign;
}

// Plotly's own legend would take most of a phone's screen.
function legend(traces, redraw) {
  const named = new Map(traces.map((trace) => [trace.name, trace]));
  const buttons = [...named].map(([name, trace]) => {
    const button = element("button", "", swatch(trace), name);
    button.ariaPressed = trace.visible !== false;
    button.title = "Show or hide";
    button.addEventListener("click", () => {
      const visible = trace.visible === false;
      for (const each of traces) if (each.name === name) each.visible = visible;
      button.ariaPressed = visible;
      redraw();
    });
    return button;
  });
  return element("div", "legend", ...(buttons.length > 1 ? buttons : []));
}

function chart(panel, view) {
  const traces = [...panel.shared, ...view.traces].map(withDates);
  const layout = styled(view.layout);
  const plot = element("div", "plot");
  plot.style.height = `${layout.height}px`;
  plot.role = "img";
  plot.ariaLabel = panel.title;
  plot.draw = () => Plotly.react(plot, traces.map((trace) => ({ ...trace })), layout, {
    displayModeBar: false,
    responsive: true,
    doubleClick: "reset",
  });
  inSight.observe(plot);
  return [plot, legend(traces, plot.draw)];
}

function grid(view) {
  const cell = (tag, content, column) => {
    const { text = content, mark = "", hint = "", detail = "" } = content;
    const isProse = column === 0 || view.prose.includes(view.headers[column]);
    const kind = !isProse ? "figure" : detail.length > 30 ? "sentences" : "";
    const made = element(tag, kind, element("span", mark, text), element("small", "", detail));
    made.dataset.label = view.headers[column];
    made.title = hint;
    return made;
  };
  const row = (cells, tag) =>
    element("tr", "", ...cells.map((content, column) => cell(column ? tag : "th", content, column)));
  const head = element("thead", "", row(view.headers, "th"));
  const body = element("tbody", "", ...view.rows.map((cells) => row(cells, "td")));
  // On a phone, each row of a wide table becomes a card.
  const kind = view.headers.length > 3 ? "grid cards" : "grid";
  return [element("div", kind, element("table", "", head, body))];
}

function figure(panel) {
  const heading = element("div", "heading", element("h3", "", panel.title));
  const body = element("div");
  const note = element("p");
  const sources = panel.tables.flatMap((name, place) => [place ? ", " : "From ", element("code", "", name)]);
  const caption = element("figcaption", "", note, element("p", "", ...sources));
  const reading = element("div", "reading", panel.reading);
  const stale = panel.tables.filter((name) => staleTables.has(name));
  if (stale.length) reading.append(element("p", "warning", `Out of date: ${stale.join(", ")}.`));
  if (panel.views.length) {
    heading.append(chooser(panel.views, panel.title, (view) => {
      clear(body);
      body.append(...(view.traces ? chart(panel, view) : grid(view)));
      note.textContent = view.note;
    }));
  } else {
    body.append(element("p", "absent", stale.length ? "This has not been computed yet." : panel.absent));
  }
  return element("figure", panel.is_wide ? "wide" : "", heading, reading, body, caption);
}

function section({ title, choices, note }) {
  const panels = element("div", "panels");
  const choice = chooser(choices, title, (chosen) => {
    clear(panels);
    panels.append(...chosen.map(figure));
  });
  const heading = element("div", "heading", element("h2", "", title), choice);
  return element("section", "", heading, note ? element("p", "notice", note) : "", panels);
}

function pageName() {
  try {
    return decodeURIComponent(location.hash.slice(1)) || document.body.dataset.only;
  } catch {
    return "";
  }
}

function filterAnswers() {
  const name = pageName();
  const wanted = (search?.value ?? "").trim().toLowerCase();
  const matches = (row) =>
    row.querySelector(".symbol").textContent.toLowerCase().includes(wanted) ||
    row.getElementsByClassName(wanted).length > 0;
  for (const row of answers) row.hidden = pages.has(name) ? row.dataset.page !== name : !matches(row);
  for (const part of document.querySelectorAll("#answers, #sources")) {
    part.hidden = answers.every((row) => row.hidden);
  }
}

async function route() {
  const name = pageName();
  const page = pages.get(name);
  if (!document.body.classList.contains("on-page")) overview.scroll = scrollY;
  document.body.classList.toggle("on-page", Boolean(page));
  document.getElementById("back").hidden = !page || name === document.body.dataset.only;
  title.textContent = page ? page.dataset.title : overview.title;
  filterAnswers();
  clear(charts);
  scrollTo(0, page ? 0 : overview.scroll);
  if (!page) return;
  const sections = await unpack(page);
  if (name !== pageName()) return;
  const note = page.dataset.note ? element("p", "notice", page.dataset.note) : "";
  charts.replaceChildren(note, ...sections.map(section));
}

search?.addEventListener("input", filterAnswers);
addEventListener("hashchange", route);
addEventListener("beforeprint", () => charts.querySelectorAll(".plot").forEach((plot) => plot.draw()));
route();
