// Bokeh looks in CSS for every colour, font and line width at every paint, which is half of a live page's drawing time.
// This page styles its plots in Python alone. If a later Bokeh moves the method, the page is slower and no more.
try {
  Bokeh.require("core/visuals/visual").VisualProperties.prototype._get_css_value = () => ""
} catch {}
