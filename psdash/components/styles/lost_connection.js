// Otherwise a page whose server has stopped would go on saying that its fits are running.
window.psdashSayLost = () => {
  const notice = document.getElementById("lost") ?? Object.assign(document.createElement("div"), {id: "lost", role: "alert"})
  const unsent = window.psdashUploads.lose()
  notice.textContent = "The connection to psdash is lost, so this page is out of date. Reload it. "
    + (unsent.length ? `The upload of ${unsent.join(", ")} failed. ` : "") + "Your projects and finished fits are kept."
  document.body.append(notice)
}
Bokeh.documents[0].on_event("connection_lost", () => setTimeout(window.psdashSayLost, 1000))
