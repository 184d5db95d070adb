// Resolves once the server has twice said that it is idle, with no change to the page in between.
async (patience) => {
  const views = () => [...Bokeh.index.all_views()]
  const browser = views().find(({model}) => model.data?.whole_page !== undefined)
  const deadline = performance.now() + patience
  const pause = (time) => new Promise((resolve) => setTimeout(resolve, time))
  const frame = () => new Promise((resolve) => {
    requestAnimationFrame(resolve)
    setTimeout(resolve, deadline - performance.now())  // so that a page that is not painted fails, and does not hang
  })
  let [changes, answer, waitingFor] = [0, () => {}, "the server's answer"]
  const count = () => { changes += 1 }
  const listen = (message) => message.status && answer(message.status)

  // An exported page has no server.
  const status = async () => !browser ? {} : new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`Still waiting for ${waitingFor}`)), deadline - performance.now())
    answer = (said) => {
      clearTimeout(timer)
      resolve(said)
    }
    browser.model_proxy.send_msg({status: true})
    changes -= 1  // the question itself
  })
  const addressLags = () => {
    const {whole_page, query} = browser?.model.data ?? {}
    return whole_page && query && location.search !== new URL(`?${query}`, location).search
  }
  const isUndrawn = (view) => view.el?.checkVisibility?.() && !view.has_finished()

  browser?.model.document.on_change(count)
  browser?.model_proxy.on("msg:custom", listen)
  try {
    for (let quiet = 0; quiet < 2;) {
      changes = 0
      const {busy, playing} = await status()
      // When Bokeh's throttle drops a repaint for a later one, `ready` never resolves again.
      await Promise.race([Promise.all(Bokeh.index.roots.map((root) => root.ready)), pause(2000)])
      await frame()
      await frame()
      if (playing && !busy) return  // it would never rest
      const reasons = {"a job": busy, "changes to end": changes, "the address": addressLags(), "a view": browser && views().some(isUndrawn)}
      waitingFor = Object.keys(reasons).filter((name) => reasons[name]).join(", ")
      quiet = waitingFor ? 0 : quiet + 1
      if (performance.now() > deadline) throw new Error(`Still waiting for ${waitingFor}`)
      if (busy) await pause(50)  // asking takes the server's time
    }
  } finally {
    browser?.model.document.remove_on_change(count)
    browser?.model_proxy.off("msg:custom", listen)
  }
}
