// A place for a chart. Plotly is large, so it is fetched only when the first chart is due.

import { h, show } from "../kit/dom.js";
import { momentNear } from "../kit/time.js";

const CONFIG = { displayModeBar: false, doubleClick: false, showTips: false };
let loading;

function loadPlotly() {
  return new Promise((resolve, reject) => {
    function onerror() {
      loading = null;
      reject(new Error("The chart script could not be loaded."));
    }
    document.head.append(h("script", { src: "console/plotly.min.js", onload: resolve, onerror }));
  });
}

/** Plotly writes a wall time with a space, and with only as many figures as it needs. */
const fromPlotly = (text) =>
  momentNear(text.replace(" ", "T").slice(0, 19) + "0000-01-01T00:00:00".slice(text.length));

/** `onZoom` gets the two moments between which the mouse was dragged. */
export function canvas(onZoom) {
  const [complaint, plot] = [h("div"), h("div")];
  const node = h("div.chart", { "aria-busy": "true" }, complaint, plot);
  const dragmode = onZoom && matchMedia("(pointer: fine)").matches ? "zoom" : false; // a finger scrolls
  let figure;

  function zoomed({ "xaxis.range[0]": from, "xaxis.range[1]": to }) {
    if (from && to) onZoom(fromPlotly(from), fromPlotly(to));
  }

  async function paint() {
    if (!figure || !node.clientWidth) return;
    const first = !plot.data;
    const painting = Plotly.react(
      plot,
      figure.data,
      { ...figure.layout, dragmode, width: node.clientWidth },
      CONFIG,
    );
    if (first) plot.on("plotly_relayout", zoomed);
    await painting;
    node.ariaBusy = false;
  }

  // It is also how a chart is painted whose data came while another screen was shown.
  new ResizeObserver(() => node.clientWidth !== plot.layout?.width && requestAnimationFrame(paint)).observe(
    node,
  );

  return {
    node,
    async draw(latest) {
      await (loading ??= loadPlotly());
      figure = latest;
      show(complaint);
      await paint();
    },
    fail: (error) => show(complaint, h("p.complaint", `The chart is out of date. ${error.message}`)),
  };
}
