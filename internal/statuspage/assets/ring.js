import { colourOf, count, svg } from "./dom.js";

const radius = 100;
const leastLabelledShare = 0.04;

function label(group, turn) {
  const [x, y] = [Math.sin(2 * Math.PI * turn), -Math.cos(2 * Math.PI * turn)];
  const at = { x: 124 * x, y: 134 * y - 3, "text-anchor": Math.abs(x) < 0.3 ? "middle" : x > 0 ? "start" : "end" };
  return [
    svg("text", { ...at, "font-weight": 600 }, group.name),
    svg("text", { ...at, dy: 15, class: group.leader ? "faint" : "bad" }, group.leader ? `led by ${group.leader}` : "no leader"),
  ];
}

export function drawRing(survey) {
  const arcs = survey.arcs ?? [];
  const shapes = [];
  let start = 0;
  for (const arc of arcs) {
    const length = Math.max(arc.share - (arcs.length > 1 ? 0.004 : 0), 0.001);
    shapes.push(svg("circle", {
      r: radius, pathLength: 1, fill: "none", stroke: colourOf(survey, arc.group), "stroke-width": 30,
      "stroke-dasharray": `${length} 1`, transform: `rotate(${360 * start - 90})`,
    }, svg("title", {}, `${arc.group}: ${(100 * arc.share).toFixed(1)}%`)));
    if (arc.share >= leastLabelledShare) shapes.push(...label(survey.groups.find((g) => g.name === arc.group), start + arc.share / 2));
    start += arc.share;
  }
  const centre = { "text-anchor": "middle" };
  return [
    ...shapes,
    svg("text", { ...centre, class: "large" }, count(survey.groups.length, "group")),
    svg("text", { ...centre, class: "faint", y: 20 }, `${count(survey.nodes.length, "node")}, ${survey.partitioner}`),
  ];
}
