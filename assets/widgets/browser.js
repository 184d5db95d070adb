// What only the browser can do: the address bar, downloads, the clipboard, and noticing a lost server.
export function render({model, view}) {
  let timer = null
  const address = () => {
    // Replaced rather than pushed, so that Back still leaves the page.
    if (model.query) history.replaceState(null, "", `?${model.query}`)
  }
  // Once the hand rests: changing the address is slow, and Safari limits how often it may be done.
  model.on("query", () => {
    clearTimeout(timer)
    timer = setTimeout(address, 300)
  })
  address()

  const copy = async (text) => {
    try {
      await navigator.clipboard.writeText(text)
    } catch {  // plain http in a classroom has no clipboard API
      const area = Object.assign(document.createElement("textarea"), {value: text})
      document.body.append(area)
      area.select()
      document.execCommand("copy")
      area.remove()
    }
  }
  model.on("msg:custom", (message) => {
    if (message.data) {
      const href = URL.createObjectURL(new Blob([message.data]))
      Object.assign(document.createElement("a"), {href, download: message.name}).click()
      setTimeout(() => URL.revokeObjectURL(href), 60000)
    } else {
      address()
      copy(message.copy ?? location.href)
    }
  })
  view.model.document.on_event("connection_lost", () => {
    const note = Object.assign(document.createElement("div"), {role: "alert"})
    note.textContent = "The connection to the server is lost, so the plots no longer follow. Reload to go on from here."
    note.style = "position:fixed;inset:0;z-index:9999;display:grid;place-items:center;padding:2em;" +
      "background:#000c;color:#fff;font:20px system-ui"
    document.body.append(note)
  })
}
