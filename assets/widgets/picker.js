export function render({model, el}) {
  el.innerHTML = `<button class="picker"><b></b><span class="muted"></span></button><input type="file" hidden>`
  const [button, input] = el.children
  const [label, hint] = button.children
  label.textContent = model.label
  hint.textContent = model.hint
  input.multiple = model.multiple
  input.setAttribute("aria-label", model.label)

  let turn = Promise.resolve()  // the pieces of two choices must not mix
  const send = (files) => {
    turn = turn.then(async () => {
      if (files.length) await sendFiles(model, files, (share) => label.textContent = `Sending ${share}`)
      label.textContent = model.label
    })
  }
  button.addEventListener("click", () => input.click())
  input.addEventListener("change", () => {
    send([...input.files])
    input.value = ""
  })
  for (const name of ["dragover", "dragleave", "drop"]) {
    button.addEventListener(name, (event) => {
      event.preventDefault()
      button.classList.toggle("over", name === "dragover")
      if (name === "drop") send([...event.dataTransfer.files])
    })
  }
}
