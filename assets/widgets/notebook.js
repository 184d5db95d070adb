// Whether the first drawing is done. In a notebook, this also fits the page into its cell.
function ready(view) {
  const {document} = view.model
  const channel = document.roots().find(({type}) => type.endsWith("CommManager"))
  if (!channel) return document.is_idle
  // The document is never idle here, since the channel to the kernel is a root that is not drawn.
  if (!view.root.has_finished()) return false
  // Panel sends every change back to the kernel, where it overwrites newer ones.
  const send = channel._document_changed
  channel._document_changed = (event) => event.sync === false || send.call(channel, event)
  // JupyterLab cannot see an input inside a shadow root, and would take its keys for commands.
  view.root.el.dataset.lmSuppressShortcuts = "true"
  view.root.el.addEventListener("keydown", (event) => event.stopPropagation())
  return true
}
