// A place for a chart. Plotly is large, so it is fetched only when the first chart is due.

import { h, show } from "../kit/dom.js";

const CONFIG = { displayModeBar: false, doubleClick: false, showTips: false, responsive: true };
let loading;

function loadPlotly() {
  return new Promise((resolve, reject) => {
    function onerror() {
      loading = null;
      reject(new Error("The chart script could not be loaded."));
    }
    document.head.append(h("script", { src: "/console/plotly.min.js", onload: resolve, onerror }));
  });
}

/** `onZoom` gets the two wall times between which the mouse was dragged. */
export function canvas(onZoom) {
  const [complaint, plot] = [h("div"), h("div")];
  const node = h("div.chart", { "aria-busy": "true" }, complaint, plot);

  function zoomed({ "xaxis.range[0]": from, "xaxis.range[1]": to }) {
    if (from && to) onZoom(from, to);
  }

  return {
    node,
    async draw({ data, layout }) {
      await (loading ??= loadPlotly());
      const first = !plot.data;
      const dragmode = onZoom && matchMedia("(pointer: fine)").matches ? "zoom" : false; // a finger scrolls
      plot.style.height = `${layout.height}px`;
      await Plotly.react(plot, data, { ...layout, dragmode }, CONFIG);
      if (first) plot.on("plotly_relayout", zoomed);
      show(complaint);
      node.ariaBusy = false;
    },
    fail: (error) => show(complaint, h("p.complaint", `The chart is out of date. ${error.message}`)),
  };
}
