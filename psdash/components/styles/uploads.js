{
  // A box takes several files only for the parts of a shapefile, or a file and its sidecar, and shows them as one.
  // Any other file takes the place of those before it.
  const inUploadBox = event => event.composedPath().some(each => each.classList?.contains("upload"))
  const families = [
    /^(.*\.gpkg)(-wal|-shm)?$/,
    /^(.*\.tiff?)(\.aux\.xml)?$/,
    /^(.*?)\.(asc|shp|shx|dbf|prj|cpg|sbn|sbx|qix|qpj|qmd|shp\.xml)$/,
  ]
  const stem = file => families.map(each => file.filename.toLowerCase().match(each)?.[1]).find(Boolean)

  if (!window.psdashUploads) {
    window.psdashUploads = true
    document.addEventListener("FilePond:addfile", event => {
      const {pond, file} = event.detail
      if (!inUploadBox(event) || !pond.getFile(file.id)) return
      for (const other of pond.getFiles()) {
        const together = stem(file) != null && stem(file) == stem(other) && file.filename != other.filename
        if (other.id != file.id && !together) pond.removeFile(other.id)
      }
      const main = pond.getFiles().find(each => /\.(shp|gpkg|tiff?|asc)$/i.test(each.filename)) ?? file
      for (const item of event.composedPath()[0].querySelectorAll(".filepond--item")) {
        item.classList.toggle("part", !item.id.endsWith(main.id))
      }
    })
    document.addEventListener("FilePond:processfilerevert", event => inUploadBox(event) && event.detail.pond.removeFiles())
  }
}
