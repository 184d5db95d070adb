// Sends files in pieces, since one large message would close the connection.
const PIECE = 2 ** 20

async function sendFiles(model, files, progress) {
  const large = files.find((file) => file.size > model.limit)
  if (large) return model.send_msg({refused: large.name, why: "size"})
  let received = () => {}
  const listener = (message) => message === "next" && received()
  model.on("msg:custom", listener)
  try {
    for (const [index, file] of files.entries()) {
      for (let start = 0; start === 0 || start < file.size; start += PIECE) {
        progress(`${Math.round(100 * start / (file.size || 1))} %`)
        const data = await file.slice(start, start + PIECE).arrayBuffer()
        await new Promise((resolve) => {
          received = resolve
          model.send_msg({name: file.name, index, start, data})
        })
      }
    }
    model.send_msg({done: true})
  } catch {
    model.send_msg({refused: files.map((file) => file.name).join(", "), why: "unreadable"})
  } finally {
    received = () => {}
  }
}

