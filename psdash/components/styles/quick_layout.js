// After any change, Bokeh rewrites the styles of every widget and plot on the page, and measures them all again.
// If a later Bokeh has moved what a block changes, the block does nothing, and the page is slower and no more.
if (!window.psdashQuickLayout) {
  window.psdashQuickLayout = true

  // A style sheet is written once in a pass, and only if its text has changed.
  try {
    const sheet = Bokeh.require("core/dom").InlineStyleSheet.prototype
    const view = Bokeh.require("models/layouts/layout_dom").LayoutDOMView.prototype
    const [write, updateLayout] = [sheet._update, view.update_layout]
    const read = Object.getOwnPropertyDescriptor(sheet, "css").get
    let unwritten = null
    if (write && updateLayout) {
      Object.defineProperty(sheet, "css", {get() { return unwritten?.get(this) ?? read.call(this) }})
      sheet._update = function (css) {
        if (unwritten) unwritten.set(this, css)
        else if (css != read.call(this)) write.call(this, css)
      }
      view.update_layout = function () {
        if (unwritten) return updateLayout.call(this)
        const pass = unwritten = new Map()
        try {
          updateLayout.call(this)
        } finally {
          unwritten = null
          pass.forEach((css, each) => each._update(css))
        }
      }
    }
  } catch {}

  // A part of the page with the class "own-layout" gets its size from outside, so a change within it stays within it.
  try {
    const view = Bokeh.require("models/layouts/layout_dom").LayoutDOMView.prototype
    const [invalidate, compute] = [view.invalidate_layout, view.compute_layout]
    const steps = ["measure_layout", "update_bbox", "_compute_layout", "after_layout"]
    const isApart = part => part.model.css_classes.includes("own-layout") && part.root._layout_computed
    if (invalidate && compute && steps.every(step => view[step])) {
      view.compute_layout = function () {
        if (isApart(this)) steps.forEach(step => this[step]())
        else compute.call(this)
      }
      view.invalidate_layout = function () {
        if (!isApart(this)) return invalidate.call(this)
        const hadPlots = this.layout != null
        this.update_layout()
        // Its parents list the parts that hold plots, so they must hear of a first plot and of a last one.
        if (hadPlots != (this.layout != null)) invalidate.call(this)
        else this.compute_layout()
      }
    }
  } catch {}
}
