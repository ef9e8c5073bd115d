// The drop boxes' library, FilePond, asks for an animation frame at every frame, which takes a seventh of a core for
// as long as the page is open. Here it is given a few frames a second, unless something is happening in a box.
if (window.__framePainter && !window.psdashIdleUploads) {
  window.psdashIdleUploads = true
  const IDLE_MS = 200, AWAKE_MS = 1500
  const requestFrame = window.requestAnimationFrame.bind(window)
  let latest, loop, timer, awakeUntil = 0

  // Its loop asks for the next frame just before it calls the readers.
  window.__framePainter.readers.unshift(() => { loop ??= latest })
  window.requestAnimationFrame = callback => {
    latest = callback
    if (callback !== loop || performance.now() < awakeUntil) return requestFrame(callback)
    clearTimeout(timer)
    timer = setTimeout(() => document.hidden || callback(performance.now()), IDLE_MS)
    return 0
  }
  const events = ["addfilestart", "processfileprogress", "processfile", "removefile"].map(name => `FilePond:${name}`)
  for (const name of ["dragover", "drop", ...events]) {
    document.addEventListener(name, () => { awakeUntil = performance.now() + AWAKE_MS }, true)
  }
}
