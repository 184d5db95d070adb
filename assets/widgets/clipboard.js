// The text to copy comes from the server, after the click. Safari allows a copy only during the click, so a
// button with data-copies begins one there, with a promise of the text.

// Returns a function that copies a text, and resolves to whether that worked.
function clipboardWriter(root) {
  let begun = null
  root.addEventListener("click", (event) => {
    if (!event.composedPath().some((node) => node.dataset?.copies !== undefined)) return
    if (!navigator.clipboard?.write) return
    let supply
    const item = new ClipboardItem({"text/plain": new Promise((resolve) => { supply = resolve })})
    begun = {supply, written: succeeds(() => navigator.clipboard.write([item]))}
  }, true)

  return async (text) => {
    if (begun) {
      begun.text ??= text  // a double click brings two texts
      begun.supply(new Blob([text], {type: "text/plain"}))
    }
    return (begun?.text === text && await begun.written)
      || await succeeds(() => navigator.clipboard.writeText(text))
      || copyByCommand(text)
  }
}

async function succeeds(action) {
  try {
    await action()
    return true
  } catch {
    return false
  }
}

// Plain http, as in a classroom, has no clipboard API.
function copyByCommand(text) {
  let copied = false
  const write = (event) => {
    event.clipboardData.setData("text/plain", text)
    event.preventDefault()
    copied = true
  }
  addEventListener("copy", write, true)
  document.execCommand("copy")
  removeEventListener("copy", write, true)
  return copied
}
