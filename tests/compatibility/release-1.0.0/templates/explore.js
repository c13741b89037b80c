// Sorting, filtering and opening groups. The page is complete without it. Text only ever goes in as text.
(() => {
  "use strict";
  const { thousands, decimal } = document.body.dataset;
  const STEP = 100;

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  function written(value, [scale, decimals]) {
    if (value === null) return "–";
    const [whole, fraction] = Math.abs(value * scale).toFixed(decimals).split(".");
    const sign = value < 0 && Number(whole + (fraction || "")) ? "−" : "";
    return sign + whole.replace(/\B(?=(\d{3})+$)/g, thousands) + (fraction ? decimal + fraction : "");
  }

  function explore(block) {
    const body = block.querySelector("tbody");
    const headings = [...block.querySelectorAll("th")];
    const printed = [...body.rows];
    const script = block.querySelector("script");
    const rest = printed.filter((row) => row.className === "other");
    const state = { column: null, direction: 1, text: "", most: printed.length - rest.length };
    const status = element("span", { className: "note", role: "status" });
    const data = script ? JSON.parse(script.textContent) : { members: [] };
    const members = new Map(data.members);
    const value = (cell) => (cell.title ? Number(cell.title) : cell.classList.contains("text") ? cell.textContent : null);
    // The printed rows come first in the data too, so they are used again and not rebuilt.
    const records = (data.rows || printed.slice(0, state.most).map((row) => [...row.cells].map(value))).map(
      (values, at) => ({ values, row: at < state.most ? printed[at] : null }),
    );

    function rowOf(values, className) {
      const cells = values.map((item, at) =>
        headings[at].classList.contains("text") || item === ""
          ? element("td", { className: "text" }, item || "")
          : element("td", { title: item ?? "" }, written(item, data.formats[at - 1])),
      );
      return element("tr", { className }, ...cells);
    }

    function moreRow(label, className, onclick) {
      const button = element("button", { className: "more", onclick }, label);
      return element("tr", { className }, element("td", { className: "text", colSpan: headings.length }, button));
    }

    function rowsOf(record) {
      record.row ||= rowOf(record.values, "");
      const inside = members.get(record.values[0]);
      if (!inside) return [record.row];
      if (!record.button) {
        record.button = element("button", {}, record.values[0]);
        record.button.onclick = () => draw(() => (record.open = record.open ? 0 : STEP), record.button);
        record.row.cells[0].replaceChildren(record.button);
      }
      record.button.setAttribute("aria-expanded", Boolean(record.open));
      const rows = [record.row, ...inside.slice(0, record.open || 0).map((values) => rowOf(values, "member"))];
      if (record.open && record.open < inside.length) {
        const widen = () => draw(() => (record.open += STEP), record.button);
        rows.push(moreRow(`Show more (${inside.length - record.open} left)`, "member", widen));
      }
      return rows;
    }

    function compare({ values: one }, { values: other }) {
      const [a, b] = [one[state.column], other[state.column]];
      if (a === null || b === null) return (a === null) - (b === null);
      return state.direction * (typeof a === "string" ? a.localeCompare(b) : a - b);
    }

    function draw(change, focus) {
      change();
      const found = records.filter((record) => record.values[0].toLowerCase().includes(state.text));
      if (state.column !== null) found.sort(compare);
      const rows = found.slice(0, state.most).flatMap(rowsOf);
      if (found.length > state.most) {
        // The sum of all the others holds only for the rows as printed.
        if (!state.text && state.column === null && state.most < printed.length) rows.push(...rest);
        const widen = () => draw(() => (state.most += STEP), block.querySelector(".scroll"));
        rows.push(moreRow(`Show more (${found.length - state.most} left)`, "control", widen));
      }
      body.replaceChildren(...rows);
      status.textContent = state.text ? `${found.length} of ${records.length} rows match. Totals are for all rows.` : "";
      focus?.focus({ preventScroll: true });
    }

    headings.forEach((heading, at) => {
      if (!heading.textContent || records.length < 2) return;
      const sort = () => {
        state.direction = state.column === at ? -state.direction : heading.classList.contains("text") ? 1 : -1;
        state.column = at;
        headings.forEach((other) => other.removeAttribute("aria-sort"));
        heading.setAttribute("aria-sort", state.direction > 0 ? "ascending" : "descending");
      };
      heading.append(element("button", { onclick: () => draw(sort) }, ...heading.childNodes));
    });
    if (records.length > 5) {
      const filter = element("input", { type: "search", className: "filter", placeholder: "Filter by name" });
      filter.setAttribute("aria-label", `Filter: ${block.querySelector("h3")?.textContent}`);
      filter.oninput = () => draw(() => (state.text = filter.value.trim().toLowerCase()));
      block.querySelector(".scroll").before(filter, status);
    }
    draw(() => {});
  }

  document.querySelectorAll('.tabular:not([data-source="headline"])').forEach(explore);
})();
