// Sends files in pieces, since one large message would close the connection.
const PIECE = 2 ** 20

export function render({model, el}) {
  el.innerHTML = `<button class="button"></button><input type="file" hidden>`
  const [button, input] = el.children
  input.multiple = model.multiple
  input.setAttribute("aria-label", button.textContent = model.label)
  button.addEventListener("click", () => input.click())
  let received = () => {}
  model.on("msg:custom", () => received())
  input.addEventListener("change", async () => {
    const files = [...input.files]
    try {
      for (const file of files) {
        if (file.size > model.limit) return model.send_msg({refused: file.name, why: "size"})
      }
      for (const [index, file] of files.entries()) {
        for (let start = 0; start === 0 || start < file.size; start += PIECE) {
          button.textContent = `Sending ${Math.round(100 * start / (file.size || 1))}%`
          const data = await file.slice(start, start + PIECE).arrayBuffer()
          await new Promise((resolve) => {
            received = resolve
            model.send_msg({name: file.name, index, start, data})
          })
        }
      }
      if (files.length) model.send_msg({done: true})
    } catch {
      model.send_msg({refused: files.map((file) => file.name).join(", "), why: "unreadable"})
    } finally {
      input.value = ""
      button.textContent = model.label
    }
  })
}
