import { count, replicasOf, serves } from "./dom.js";
import { drawGroups } from "./groups.js";
import { drawRing } from "./ring.js";
import { drawTimeline } from "./timeline.js";

const byId = (id) => document.getElementById(id);

function health(survey) {
  const names = (list) => list.map((item) => item.name).join(", ");
  const leaderless = survey.groups.filter((g) => !g.leader);
  const down = survey.nodes.filter((n) => !n.up);
  const absent = down.length ? ` Down: ${names(down)}.` : "";
  const idle = survey.groups.flatMap(replicasOf).filter((r) => !serves(r)).length;
  if (!survey.groups.length) return ["warn", "There are no groups yet."];
  if (leaderless.length) return ["bad", `No leader in ${names(leaderless)}.${absent}`];
  if (survey.restoring) return ["warn", "A restore is under way."];
  if (idle) return ["warn", `Every group serves, with ${count(idle, "replica")} out of service.${absent}`];
  return ["good", "Every group serves, with all its replicas."];
}

function say(level, text) {
  if (byId("health").textContent !== text) Object.assign(byId("health"), { className: level, textContent: text });
}

function show(survey) {
  const move = survey.plan?.[0];
  say(...health(survey));
  document.title = `${survey.cluster} · ACaZoo`;
  byId("cluster").textContent = survey.cluster;
  byId("ring").replaceChildren(...drawRing(survey));
  byId("moves").textContent = move ? `Rows are moving from ${move.from} to ${move.to}.` : "";
  byId("groups").replaceChildren(...drawGroups(survey));
  drawTimeline(byId("timeline"), survey);
  byId("footer").textContent = `As ${survey.node} saw it at ${new Date(survey.now).toLocaleTimeString()}. Version ${survey.version}.`;
}

async function refresh() {
  const survey = await fetch("status.json", { signal: AbortSignal.timeout(8000) }).then((reply) => reply.json()).catch(() => null);
  document.body.classList.toggle("stale", !survey);
  setTimeout(refresh, 1000);
  if (survey) show(survey);
  else say("bad", "This node does not answer. Try another's page.");
}

refresh();
