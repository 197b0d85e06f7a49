// The first screen's chart: the last week, and the forecast.

import { DAY, HOUR, iso, ms } from "../kit/time.js";
import { fetcher, forecastAhead, plant } from "../plant.js";
import { canvas } from "./canvas.js";
import { figure } from "./figure.js";
import { controlledPanel, feedPanels, timesOf } from "./panels.js";

const SPAN = 7 * DAY;

export function recentChart() {
  const chart = canvas();
  let dataBegin = 0; // a plant that is younger than the span still fills the chart
  const notBeforeData = (moment) => iso(Math.max(dataBegin, ms(moment)));

  function draw(trends) {
    const [{ estimate }, forecast] = [plant.status, forecastAhead()];
    const series = Object.values(trends.series);
    const first = trends.times.find((_, n) => series.some(({ mean }) => mean[n] !== null));
    if (first > trends.times[1]) dataBegin = Math.min(1000 * first, ms(trends.end) - HOUR);
    const x = timesOf(trends);
    const panels = [
      controlledPanel(trends, x, estimate ? [estimate, ...forecast] : []),
      ...feedPanels(trends, x),
    ];
    return chart.draw(
      figure(panels, trends, notBeforeData(trends.start), forecast.at(-1)?.at ?? trends.end),
    );
  }

  const update = fetcher({
    path: "/trends",
    everyMs: 3000,
    query: (now) => ({ start: notBeforeData(now - SPAN) }),
    onAnswer: draw,
    onFailure: chart.fail,
  });
  return { node: chart.node, update };
}
