// What only the browser can do: the address bar, downloads, the clipboard, keys, the screen's size, and
// noticing a lost server.
export function render({model, view, el}) {
  const writeAddress = model.whole_page ? followAddress(model) : () => {}

  const copy = clipboardWriter(view.root.el)
  model.on("msg:custom", (message) => {
    if (message.data) {
      const href = URL.createObjectURL(new Blob([message.data]))
      make("a", {href, download: message.name}).click()
      setTimeout(() => URL.revokeObjectURL(href), 60000)
    } else if (message.wait !== undefined) {
      setTimeout(() => requestAnimationFrame(() => model.send_msg({painted: true})), message.wait)
    } else if ("copy" in message) {
      writeAddress()
      const text = message.copy ?? location.href
      copy(text).then((copied) => model.send_msg({copied, text}))
    }
  })

  const presenter = new Presenter(() => view.root.el, () => model.send_msg({key: "escape"}))
  el.append(presenter.bar)
  model.on("presenting", () => {
    if (!model.whole_page) leaveCell(view.parent.el, model.presenting)
    presenter.present(model.presenting)
  })

  const typeOf = (element) => parseFloat(getComputedStyle(element).fontSize)
  const typeSizes = () => ({type: typeOf(view.el), enlarged_type: typeOf(presenter.bar) || typeOf(view.el)})
  let resized = null
  addEventListener("resize", () => {
    clearTimeout(resized)
    resized = setTimeout(() => view.el.isConnected && model.send_msg(typeSizes()), 200)
  })
  // The views are built once this is said, in the process that holds the connection.
  const greet = () => {
    if (!view.el.isConnected || !isDrawn(view)) return setTimeout(greet, 10)
    if (kernelChannel(view)) fitIntoCell(view)
    model.send_msg(typeSizes())
  }
  greet()
  deferLayout(view.root)
  followResizes(view.root)
  dragAfterRest(view.root)
  view.root.el.addEventListener("contextmenu", keepRestingFinger, true)

  if (!model.whole_page) return
  openTabsAtTop(model, view)
  if (!linkValue(location.search, "files")) offerUploads(model, el)
  addEventListener("keydown", (event) => {
    const key = (event.ctrlKey || event.metaKey) && event.key.toLowerCase()
    if ((key !== "z" && key !== "y") || event.composedPath()[0].typing) return
    event.preventDefault()
    model.send_msg({key: key === "y" || event.shiftKey ? "redo" : "undo"})
  })
  view.model.document.on_event("connection_lost", showLostConnection)
}

// A finger that rests on something to drag would open a context menu, which ends the drag.
function keepRestingFinger(event) {
  if (document.documentElement.dataset.pointer !== "touch") return
  if (!event.composedPath().some((node) => node.matches?.(".bk-events, .knob, .pin"))) return
  event.preventDefault()
  event.stopPropagation()
}

// The tabs share one scrolling pane, so a new one would open as far down as the last was left.
function openTabsAtTop(model, view) {
  let tab = linkValue(model.query, "tab")
  model.on("query", () => {
    if (tab === linkValue(model.query, "tab")) return
    tab = linkValue(model.query, "tab")
    view.el.parentNode.querySelector(".shell").shadowRoot.querySelector(".main")?.scrollTo(0, 0)
  })
}

// In a notebook the explorer becomes a popover while it presents, so that no cell can clip it.
function leaveCell(app, presenting) {
  app.popover = presenting ? "manual" : null
  if (presenting) app.showPopover()
}

function fitIntoCell(view) {
  stopEchoes(kernelChannel(view))
  // JupyterLab cannot see an input inside a shadow root, and would take its keys for commands.
  view.root.el.dataset.lmSuppressShortcuts = "true"
  view.root.el.addEventListener("keydown", (event) => event.stopPropagation())
}

function showLostConnection() {
  if (document.getElementById("multipoint-lost")) return
  const uploads = {
    kept: " Your uploads are kept in this browser, and will come back.",
    unkept: " This browser has not kept your uploads, so you will need the files again.",
  }[document.documentElement.dataset.uploads] ?? ""
  const note = make("div", {id: "multipoint-lost", role: "alert", popover: "manual"})
  note.textContent = `The connection to the server is lost, so the plots no longer follow. Reload to go on from here.${uploads}`
  note.style = "width:auto;height:auto;border:0;display:grid;place-content:center;justify-items:center;gap:1em;" +
    "padding:2em;background:#000c;color:#fff;font:20px system-ui;text-align:center"
  const reload = make("button", {textContent: "Reload", onclick: () => location.reload()})
  reload.style = "padding:.4em 1.2em;font:inherit"
  note.append(reload)
  document.body.append(note)
  note.showPopover()  // over everything
  reload.focus()
}
