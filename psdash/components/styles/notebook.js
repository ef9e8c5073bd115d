// JupyterLab would take the Enter that confirms a number, and leave the old one in force.
window.addEventListener("keydown", event => {
  const path = event.composedPath()
  const inControl = path[0].matches?.("input, textarea, button") && path.some(each => each.classList?.contains("psdash"))
  if (inControl && event.key == "Enter" && !event.shiftKey) event.stopPropagation()
}, true)

// Panel would send every change that came from Python back to it, where a late echo undoes a newer value.
for (const roots of Bokeh.documents.map(each => each.roots())) {
  const manager = roots.find(root => root.type.endsWith("CommManager"))
  if (manager && roots.some(root => root.css_classes?.includes("psdash"))) {
    const send = Object.getPrototypeOf(manager)._document_changed
    manager._document_changed = event => event.sync && send.call(manager, event)
  }
}
