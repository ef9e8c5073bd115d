// Each block spares Bokeh some work that these pages do not need. If a later Bokeh has moved what a block changes, the
// block does nothing, and the page is slower and no more.

// Bokeh looks in CSS for every colour, font and line width at every paint. These plots are styled in Python alone.
try {
  Bokeh.require("core/visuals/visual").VisualProperties.prototype._get_css_value = () => ""
} catch {}

// Each label asks for its plot's font size, which makes the browser work out all styles again. Ours are in pixels.
try {
  Object.defineProperty(Bokeh.require("models/plots/plot_canvas").PlotView.prototype, "base_font_size", {get: () => 13})
} catch {}
