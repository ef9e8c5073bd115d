// Another project is a new entry in the browser's history, and another fit is not.
const [project, fit] = cb_obj.tags
const address = new URL(location)
const isAnother = window.psdashAddressed && address.searchParams.get("project") != project
address.searchParams.set("project", project)
if (fit) address.searchParams.set("fit", fit)
else address.searchParams.delete("fit")
history[isAnother ? "pushState" : "replaceState"](null, "", address)
if (!window.psdashAddressed) window.addEventListener("popstate", () => location.reload())
window.psdashAddressed = true
