// Plays the lessons that snapshot/course.py recorded. It computes nothing: each button and each stop of a
// control names the frame to which it leads.
const {addresses, aliases, sheets, ...settings} = JSON.parse(document.getElementById("settings").textContent)
const lessons = new Map()  // by address, those that were opened: the recording, and the student's choice
let lesson = null, frameNumber = 0, dark = settings.dark, notice = "", enlarged = null

const text = (className = "") => makeText(className, [sheets.text, sheets.lesson, sheets.own], receive)
const box = (className, ...children) => makeBox(className, [sheets.layout], ...children)
const [header, menu, story, controls, nextSteps] = [text("top"), text(), text(), text(), text()]
const side = box("side wide", box("stack", menu, story, controls, nextSteps))
const foot = host("", [sheets.text]), shell = box("shell", header, side), app = box("app", shell, foot)
const presenter = new Presenter(() => app, () => enlarge(null))
foot.shadowRoot.append(presenter.bar)

function enlarge(card) {
  enlarged = card
  show()
}

const stage = () => lesson.chosen === null ? lesson.before : lesson.after
const inside = (element, selector) => [...element.shadowRoot.querySelectorAll(selector)]

function show() {
  const {frames, buttons, leftOut} = stage(), now = frames[frameNumber]
  const isFinished = lesson.chosen !== null || !lesson.outcomes.length
  app.className = `app ${dark ? "dark" : "light"}`
  const screen = dark ? now.dark : now.light, path = enlarged ? lesson.screens.pathTo(enlarged, screen) : []
  if (!path.length) enlarged = null
  shell.classList.toggle("projected", Boolean(enlarged))
  setChildren(shell.shadowRoot, [header, side, lesson.screens.build(screen, path)])
  menu.write(withTicks(lesson.menu) + notice)
  const words = lesson.outcomes[lesson.chosen] ?? lesson.question
  story.write(`<div class="prose lesson" data-key="${addresses.indexOf(lesson.address)}">${words}</div>`)
  for (const button of inside(story, ".move")) button.ariaPressed = buttons[button.dataset.action] === frameNumber
  controls.write(lesson.pack.value(now.controls))
  nextSteps.write((isFinished ? lesson.nextSteps : "") + leftOut)
  presenter.present(Boolean(enlarged))
}

function withTicks(html) {
  const copy = make("template", {innerHTML: html}), done = loadDone()
  for (const option of copy.content.querySelectorAll("option")) if (done.includes(option.value)) option.append(" ✓")
  return copy.innerHTML
}

// A new text is read from its top, and the keyboard goes on from there.
function showFromTheStart() {
  const hadFocus = [story, nextSteps].some((element) => element.matches(":focus-within"))
  frameNumber = 0
  show()
  side.scrollTop = 0
  if (hadFocus) inside(story, '.lesson > [tabindex="-1"]')[0]?.focus({preventScroll: true})
}

const fragment = (address) => `#${new URLSearchParams({lesson: address, ...dark !== settings.dark && {theme: dark ? "dark" : "light"}})}`
const markDone = () => storeDone([...loadDone(), lesson.address])

function receive({action, name, value}) {
  if (name === "lesson") return location.hash = fragment(value)
  if (name || action in stage().buttons) {
    frameNumber = name ? stage().frames[frameNumber].targets[name][Number(value)] : stage().buttons[action]
    return show()
  }
  const [, verb, what] = action.match(/([^:]*):?(.*)/)
  if (verb === "theme") {
    dark = !dark
    history.replaceState(null, "", fragment(lesson.address))
    show()
  } else if (verb === "choose") {
    lesson.chosen = Number(what)
    markDone()
    showFromTheStart()
  } else if (verb === "again") {
    lesson.chosen = null
    showFromTheStart()
  } else if (verb === "next") {
    markDone()
    location.hash = fragment(what)
  } else if (verb === "forget") {
    storeDone([])
    for (const each of lessons.values()) each.chosen = null
    location.hash = fragment(addresses[0])
  }
}

async function load(address) {
  const k = addresses.indexOf(address)
  // Only the first lesson stands before this script in the file. The others may still be on their way.
  if (k && document.readyState === "loading") await new Promise((done) => addEventListener("DOMContentLoaded", done))
  const pack = await unpack(document.getElementById(`lesson-${k}`).textContent)
  const screens = new RecordedScreens(pack, [sheets.text, sheets.own], enlarge)
  lessons.set(address, {...pack.index, address, pack, screens, chosen: null})
}

async function openTheAddress() {
  const hash = location.hash, asked = new URLSearchParams(hash.slice(1)), name = asked.get("lesson") ?? addresses[0]
  const found = addresses.includes(name) ? name : Object.hasOwn(aliases, name) ? aliases[name] : null
  const address = found ?? addresses[0]
  if (!lessons.has(address)) await load(address)
  if (hash !== location.hash) return  // the student has moved on meanwhile
  lesson = lessons.get(address)
  if (asked.has("theme")) dark = asked.get("theme") === "dark"
  notice = found ? "" : '<div class="note fault" role="alert">The link names no lesson in this file, so the first one is shown.</div>'
  showFromTheStart()
}

const opening = document.getElementById("opening")
if (typeof DecompressionStream === "undefined") {
  opening.textContent = "This browser is too old for the course. It opens in Chrome, Edge, Firefox or Safari from mid-2023 on."
} else {
  header.write(settings.header)
  addEventListener("hashchange", openTheAddress)
  await openTheAddress()
  opening.replaceWith(app)
}
