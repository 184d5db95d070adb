// What the widgets share.
const make = (tag, properties) => Object.assign(document.createElement(tag), properties)

// One message is under way at a time, so the server has no backlog; it is the first of `queue`. A new one takes
// the place of the last that waits if `replaces(new, last)`. `heard` gets all that the server sends.
function messageQueue(model, replaces, heard) {
  const queue = []
  model.on("msg:custom", (message) => {
    if (message === "done") {
      queue.shift()
      if (queue.length) model.send_msg(queue[0])
    }
    heard(message)
  })
  const send = (message) => {
    if (queue.length > 1 && replaces(message, queue.at(-1))) queue.pop()
    if (queue.push(message) === 1) model.send_msg(message)
  }
  return {queue, send}
}

