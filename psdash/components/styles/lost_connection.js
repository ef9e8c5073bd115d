// Otherwise a page whose server has stopped would go on saying that its fits are running.
Bokeh.documents[0].on_event("connection_lost", () => setTimeout(() => {
  if (document.getElementById("lost")) return
  const notice = Object.assign(document.createElement("div"), {id: "lost", role: "alert"})
  notice.textContent = "The connection to psdash is lost, so this page is out of date. Reload it. Finished fits are kept."
  document.body.append(notice)
}, 1000))
