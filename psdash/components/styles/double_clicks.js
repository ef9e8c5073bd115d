// The second click of a double click would do something twice, or press whatever has moved under the pointer.
if (!window.psdashDoubleClicks) {
  window.psdashDoubleClicks = true
  window.addEventListener("click", event => {
    const isOnAction = event.composedPath().some(each => each.matches?.(".bk-btn"))
    if (event.detail > 1 && isOnAction) event.stopPropagation()
  }, true)
}
