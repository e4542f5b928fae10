import { colourOf, html, mebibytes, replicasOf, serves } from "./dom.js";

function shape(kind, style) {
  const span = html("span", { class: kind });
  Object.assign(span.style, style);
  return span;
}

function remark(survey, replica) {
  if (replica.failure) return replica.failure;
  if (replica.compacting) return "compacting";
  if (replica.source) return `from ${replica.source}`;
  return survey.nodes.find((n) => n.name === replica.node)?.drained ? "drained" : "";
}

function rows(survey, group, mostDebt) {
  const replicas = replicasOf(group);
  const furthest = Math.max(...replicas.map((r) => r.applied));
  const heading = html("th", { rowspan: replicas.length, scope: "rowgroup" },
    shape("dot", { background: colourOf(survey, group.name) }), group.name, html("small", {}, `epoch ${group.epoch}`));
  return replicas.map((r, i) => {
    const known = r.role !== "down" && !r.failure;
    return html("tr", {}, i === 0 ? heading : "",
      html("td", {}, r.node),
      html("td", { class: r.role === "leader" ? "leader" : serves(r) ? "" : "bad" }, r.role),
      html("td", { class: "number" }, known ? (furthest - r.applied).toLocaleString("en") : "–"),
      html("td", { class: "number" }, known ? mebibytes(r.debt) : "–"),
      html("td", { width: 80 }, shape("debt", { width: `${(70 * r.debt) / mostDebt}px` })),
      html("td", { class: r.failure ? "bad" : "warn", width: "22%" }, remark(survey, r)));
  });
}

export function drawGroups(survey) {
  const replicas = survey.groups.flatMap(replicasOf);
  const mostDebt = Math.max(2 ** 24, ...replicas.map((r) => r.debt));
  const spares = survey.nodes.filter((n) => !replicas.some((r) => r.node === n.name));
  const head = html("tr", {}, ...["Group", "Node", "Role"].map((text) => html("th", {}, text)),
    html("th", { class: "number" }, "Entries behind"), html("th", { class: "number" }, "Compaction debt"));
  return [
    html("table", {}, html("thead", {}, head), ...survey.groups.map((g) => html("tbody", {}, ...rows(survey, g, mostDebt)))),
    spares.length ? html("p", { class: "note" }, `In no group: ${spares.map((n) => n.name + (n.up ? "" : " (down)")).join(", ")}`) : "",
  ];
}
