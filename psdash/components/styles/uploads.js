// The browser's widget calls an upload complete once it has tried to send it, whether or not anything arrived.
// So a file stays in its box only until the server says that it has it. Any that is left there has not arrived.
if (!window.psdashUploads) {
  const boxes = new Map(), lastSeen = new WeakMap()
  const SENT = "Arriving…", FAILED = "Upload failed"

  window.psdashUploads = {
    isLost: false,

    received(model) {
      const pond = Bokeh.index.find_one(model)?._file_pond
      for (const [count, name] of model.tags.filter(([count]) => count > (lastSeen.get(model) ?? 0))) {
        lastSeen.set(model, count)
        const file = pond?.getFiles().find(each => each.filename == name.split("/").at(-1))
        if (file) pond.removeFile(file.id)
      }
    },

    // Marks the files that are still on their way as failed, and gives their names.
    lose() {
      this.isLost = true
      for (const [pond, box] of boxes) {
        pond.setOptions({labelFileProcessingComplete: FAILED, labelFileProcessing: FAILED})
        box.classList.add("lost")
        for (const status of box.querySelectorAll(".filepond--file-status-main")) status.textContent = FAILED
      }
      return [...boxes.keys()].flatMap(pond => pond.getFiles().map(file => file.filename))
    },
  }

  document.addEventListener("FilePond:addfile", event => {
    if (!event.composedPath().some(each => each.classList?.contains("upload"))) return
    const {pond, file} = event.detail
    boxes.set(pond, event.composedPath()[0])
    pond.setOptions({labelFileProcessingComplete: SENT, labelTapToUndo: "", allowRevert: false})
    // One that the browser itself refused, as too large, makes way for the next.
    for (const other of pond.getFiles()) {
      if (other.id != file.id && other.status == FilePond.FileStatus.LOAD_ERROR) pond.removeFile(other.id)
    }
    if (window.psdashUploads.isLost) window.psdashSayLost?.()
  })
}
