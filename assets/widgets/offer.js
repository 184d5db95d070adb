// On a page without uploads, offers those that this browser holds from earlier visits.
async function offerUploads(model, el) {
  const records = await listFiles().catch(() => [])
  const hasUploads = () => linkValue(model.query, "files")
  if (!records.length || hasUploads()) return
  const offer = make("section", {className: "offer", ariaLabel: "Earlier uploads"})
  const list = make("ul")
  for (const {fingerprint, names, used} of records) {
    const when = new Date(used).toLocaleString("en-GB", {dateStyle: "medium", timeStyle: "short"})
    const theme = linkValue(location.search, "theme") === "dark" ? "&theme=dark" : ""
    const open = make("a", {href: `?tab=own&files=${fingerprint}${theme}`, textContent: `Open ${names?.join(", ") || "your files"}`})
    const forget = make("button", {className: "button link", textContent: "Forget", ariaLabel: `Forget the files of ${when}`})
    const item = list.appendChild(make("li"))
    item.append(open, make("span", {className: "muted", textContent: when}), forget)
    forget.onclick = async () => {
      await forgetFile(fingerprint)
      new BroadcastChannel(TABS_CHANNEL).postMessage({forgotten: fingerprint})
      item.remove()
      if (!list.children.length) offer.remove()
    }
  }
  const dismiss = make("button", {className: "button", textContent: "Not now", onclick: () => offer.remove()})
  offer.append(make("b", {textContent: "This browser still holds your uploads."}), list, dismiss)
  model.on("query", () => hasUploads() && offer.remove())
  el.append(offer)
}

