// The second click of a double click would start or delete something twice.
if (!window.psdashDoubleClicks) {
  window.psdashDoubleClicks = true
  window.addEventListener("click", event => {
    const isOnAction = event.composedPath().some(each => each.matches?.(".bk-btn-primary, .bk-btn-danger"))
    if (event.detail > 1 && isOnAction) event.stopPropagation()
  }, true)
}
