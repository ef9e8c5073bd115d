// Bokeh's tabs take the focus after all that they hold, and answer no key. Its tooltips answer only the mouse.
if (!window.psdashKeyboard) {
  window.psdashKeyboard = true
  const arranged = new WeakSet()
  const tabsBeside = tab => [...tab.parentNode.querySelectorAll(".bk-tab")]

  const makeOneStop = tabs => tabs.forEach(tab => {
    const isOpen = tab.classList.contains("bk-active")
    Object.assign(tab, {tabIndex: isOpen ? 0 : -1, role: "tab", ariaSelected: String(isOpen)})
  })

  const arrange = () => {
    for (const view of Bokeh.index.all_views()) {
      if (!view.model.css_classes?.includes("psdash-tabs") || !view.header_el) continue
      if (!arranged.has(view.header_el) && !view.header_el.matches(":focus-within")) {
        arranged.add(view.header_el)
        view.header_el.role = "tablist"
        view.shadow_el.prepend(view.header_el)
      }
      makeOneStop([...view.header_el.querySelectorAll(".bk-tab")])
    }
  }

  const moveAlongTabs = (event, tab) => {
    const tabs = tabsBeside(tab), at = tabs.indexOf(tab)
    const to = {ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1, Enter: at, " ": at}[event.key]
    if (to == null) return
    event.preventDefault()
    event.stopPropagation()
    const next = tabs.at(to % tabs.length)
    next.click()
    next.focus()
  }

  const showTooltip = (event, control) => {
    const mark = control.getRootNode().querySelector?.(".bk-description")
    if (!mark) return
    event.preventDefault()
    mark.dispatchEvent(new Event("mouseenter"))
    control.addEventListener("blur", () => mark.dispatchEvent(new Event("mouseleave")), {once: true})
  }

  window.addEventListener("keydown", event => {
    const path = event.composedPath()
    if (event.key == "Tab") arrange()
    else if (event.key == "F1") showTooltip(event, path[0])
    else if (path[0].classList?.contains("bk-tab") && path.some(each => each.classList?.contains("psdash-tabs"))) {
      moveAlongTabs(event, path[0])
    }
  }, true)
}
