// JupyterLab would take the Enter that confirms a number, and leave the old one in force.
window.addEventListener("keydown", event => {
  const path = event.composedPath()
  const inControl = path[0].matches?.("input, textarea, button") && path.some(each => each.classList?.contains("psdash"))
  if (inControl && event.key == "Enter" && !event.shiftKey) event.stopPropagation()
}, true)
