import { mebibytes, replicasOf, svg } from "./dom.js";

const laneHeight = 22;
const groupGap = 10;
const labelWidth = 110;

// terms returns who has led a group, as far as the events tell.
function terms(group, events, now) {
  const changes = events.filter((e) => e.kind === "leader");
  const first = changes.length ? events.find((e) => e.kind === "handover" && e.at <= changes[0].at)?.node : group.leader;
  const starts = [{ node: first, at: 0 }, ...changes];
  return starts.map((start, i) => ({
    ...start,
    until: starts[i + 1]?.at ?? (group.leader ? now : start.at),
    previous: starts[i - 1]?.node,
    reason: events.findLast((e) => e.kind === "handover" && e.at <= start.at)?.cause,
  }));
}

function drawGroup(group, survey, top, x) {
  const lanes = new Map(replicasOf(group).map((r, i) => [r.node, top + (i + 0.5) * laneHeight]));
  const events = (survey.events ?? []).filter((e) => e.group === group.name);
  const bar = (kind, node, from, to, height, text) => lanes.has(node)
    ? svg("rect", { class: kind, x: x(from), width: Math.max(x(to) - x(from), 1.5), y: lanes.get(node) - height / 2, height }, svg("title", {}, text))
    : "";
  const shapes = [svg("text", { y: top + 15, "font-weight": 600 }, group.name)];
  for (const [node, y] of lanes) {
    shapes.push(svg("text", { class: "faint", x: labelWidth - 8, y: y + 4, "text-anchor": "end" }, node),
      svg("line", { class: "grid", x1: labelWidth, x2: x(survey.now), y1: y, y2: y }));
  }
  for (const e of events.filter((e) => e.kind === "flush" || e.kind === "compaction")) {
    shapes.push(bar(e.kind, e.node, e.at, e.at + e.millis, e.kind === "flush" ? 5 : 16, `${e.kind}: ${mebibytes(e.bytes ?? 0)} in ${e.millis} ms`));
  }
  for (const term of terms(group, events, survey.now).filter((t) => lanes.has(t.node))) {
    const [at, y] = [x(term.at), lanes.get(term.node)];
    shapes.push(bar("leading", term.node, term.at, term.until, 8, `${term.node} leads`));
    if (term.cause === "handover" && lanes.has(term.previous)) {
      shapes.push(svg("line", { class: "handover", x1: at, x2: at, y1: lanes.get(term.previous), y2: y }, svg("title", {}, `handover: ${term.reason}`)));
    } else if (term.cause && term.cause !== "handover") {
      shapes.push(svg("circle", { class: "election", cx: at, cy: y, r: 5 }, svg("title", {}, `election: ${term.cause}`)));
    }
  }
  return shapes;
}

export function drawTimeline(canvas, survey) {
  const age = (survey.now - (survey.events?.[0]?.at ?? 0)) / 1000;
  const seconds = [30, 60, 90, 120, 180].find((span) => span >= age) ?? 300;
  const width = canvas.clientWidth - labelWidth - 16;
  const x = (at) => labelWidth + width * Math.min(Math.max(1 - (survey.now - at) / 1000 / seconds, 0), 1);
  const shapes = [];
  let top = 0;
  for (const group of survey.groups) {
    shapes.push(...drawGroup(group, survey, top, x));
    top += replicasOf(group).length * laneHeight + groupGap;
  }
  const ticks = width < 500 ? 2 : 6;
  for (let ago = 0; ago <= seconds; ago += seconds / ticks) {
    shapes.push(svg("text", { class: "faint", x: x(survey.now - 1000 * ago), y: top + 10, "text-anchor": "middle" }, ago ? `${ago} s ago` : "now"));
  }
  canvas.setAttribute("height", top + 16);
  canvas.replaceChildren(...shapes);
}
