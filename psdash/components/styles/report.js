Promise.all(JSON.parse(document.getElementById("plots").textContent).map(item => Bokeh.embed.embed_item(item)))
  .then(() => document.body.classList.add("drawn"))
