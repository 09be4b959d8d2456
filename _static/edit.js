// "Edit and run": each visible cell's button, its editor, and the reader's output in place of the
// book's. The code comes only from the page's own data and from the editors.
"use strict";

function brButton(text, className, action) {
  const button = brElement("button", { type: "button", className }, text);
  button.addEventListener("click", () => button.ariaDisabled !== "true" && action());
  return button;
}

// Writing the same text again would make a screen reader repeat it.
function brSay(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

class BrCell {
  open = false;
  message = "";
  editor = null;
  mine = null; // the reader's output
  failure = null;
  basis = ""; // the edits with which the output on the page was made

  constructor(page, element, index) {
    Object.assign(this, { page, element, index, original: page.settings.originals[index] });
    this.input = element.querySelector(".cell_input");
    this.output = element.querySelector(".cell_output");
    const id = `br-cell-${index}`;

    this.editButton = brButton("Edit and run", "br-open", () => this.edit());
    this.cost = brElement("span", { className: "br-cost", id: `${id}-cost` });
    this.editButton.setAttribute("aria-describedby", this.cost.id);
    this.runButton = brButton("Run", "br-primary", () => this.run());
    this.runButton.title = "Shift+Enter";
    this.stopButton = brButton("Stop", "", () => page.stop(this));
    this.resetButton = brButton("Reset", "", () => page.reset(this));
    this.belowButton = brButton("", "br-below", () => {
      for (const cell of page.outdatedBy(this)) cell.run();
      this.runButton.focus({ preventScroll: true });
    });
    this.status = brElement("span", { role: "status" });
    this.amount = brElement("span", { ariaHidden: "true" });
    this.progress = brElement("progress", { ariaLabel: "Python's progress" });
    this.line = brElement("span", { className: "br-status" }, this.status, this.amount);
    this.bar = brElement("div", { className: "br-bar" }, this.cost, this.editButton);
    this.bar.append(this.runButton, this.stopButton, this.resetButton, this.belowButton);
    this.bar.append(this.line, this.progress);
    if (this.input) this.input.after(this.bar);
    else element.prepend(this.bar);

    const update = brButton("Update", "", () => {
      this.run();
      this.runButton.focus({ preventScroll: true });
    });
    this.staleText = brElement("span");
    this.stale = brElement("p", { className: "br-stale" }, this.staleText, update);
    this.area = brElement("div", { className: "br-area" }, this.stale);
    if (this.output) (this.output.closest("details.hide") ?? this.output).before(this.area);
    else element.append(this.area);
  }

  get source() {
    return this.editor?.value ?? this.original;
  }

  get edited() {
    return this.source !== this.original;
  }

  // A verdict is the book's check of the paper, which no edit changes.
  get outdated() {
    const shows = this.mine ? this.mine.childElementCount > 1 : this.output;
    const verdict = !this.input && this.element.querySelector(".br-claim");
    return Boolean(shows) && !verdict && this.basis !== this.page.basis(this.index);
  }

  #openEditor() {
    this.open = true;
    if (this.editor || !this.input) return;
    this.editor = brElement("textarea", { value: this.original, spellcheck: false, rows: 1 });
    for (const name of ["autocapitalize", "autocomplete", "autocorrect"]) {
      this.editor.setAttribute(name, "off");
    }
    this.editor.ariaLabel = "Python code. Shift+Enter runs it.";
    const box = brElement("div", { className: "br-editor" }, this.editor);
    box.dataset.text = this.original; // an unseen copy, which gives the box its height
    this.editor.addEventListener("input", () => {
      box.dataset.text = this.source;
      this.message = "";
      this.page.edited();
    });
    this.editor.addEventListener("keydown", (event) => this.#key(event));
    this.input.append(box);
  }

  #key(event) {
    if (event.key !== "Enter" || event.isComposing) return;
    if (event.shiftKey || event.ctrlKey || event.metaKey) {
      event.preventDefault();
      return this.run();
    }
    const line = this.source.slice(0, this.editor.selectionStart).split("\n").at(-1);
    const indent = line.match(/^ */)[0] + (line.endsWith(":") ? "    " : "");
    // Unlike a change of the value, this can be undone.
    if (indent && document.execCommand("insertText", false, `\n${indent}`)) event.preventDefault();
  }

  edit() {
    this.#openEditor();
    this.#claimMessages();
    this.page.show();
    this.editor.setSelectionRange(0, 0);
    this.editor.focus({ preventScroll: true });
    this.page.python.start();
  }

  #claimMessages() {
    this.page.latest.message = this.message = "";
    this.page.latest = this;
  }

  async run() {
    const { page, index } = this;
    if (page.python.busyFor(this) && page.python.phase === "ready") return;
    page.python.cancel(this); // while Python loads, the latest text replaces an earlier press
    this.#openEditor();
    this.#claimMessages();
    const sources = page.sources();
    const needs = await page.python.ask({ method: "needs", sources }, this);
    if (!needs) return;
    page.needs = needs;
    const imported = [...needs[index], index].map((k) => sources[k]);
    const ask = (request) => page.python.ask({ sources, index, ...request }, this, imported);
    const basis = page.basis(index, sources);
    const outputs = await ask({ method: "run" });
    if (!outputs) return;
    const draw = (number, positions) => {
      this.#claimMessages();
      return ask({ method: "draw", number, positions });
    };
    const elements = outputs.map((output) => brOutput(output, draw));
    if (outputs.at(-1)?.kind === "error") this.#fail(elements, outputs.at(-1).cell);
    else this.#succeed(elements, basis);
    page.edited();
  }

  #succeed(elements, basis) {
    this.#clear();
    let words = elements.length ? "Your result." : "Your code ran, and shows nothing.";
    if (this.output) words += " Captions and numbers in the text are still the book's.";
    const mark = brElement("p", { className: "br-mark" }, words);
    this.mine = brElement("div", { className: "cell_output br-mine" }, mark, ...elements);
    this.area.append(this.mine);
    Object.assign(this, { basis, message: "Done." });
  }

  #fail(elements, index) {
    this.failure?.remove();
    this.failure = brElement("div", { className: "cell_output br-failure" }, ...elements);
    elements.at(-1).role = "alert";
    if (index !== this.index) {
      const words = "The error is in an earlier cell that this one needs. ";
      const note = brElement("p", { className: "br-caveat" }, words);
      const culprit = this.page.cells.find((cell) => cell.index === index && cell.input);
      if (culprit) note.append(brButton("Go to it", "", () => culprit.reveal()));
      this.failure.prepend(note);
    }
    this.area.prepend(this.failure);
    this.message = "It ended with an error.";
  }

  reveal() {
    for (let box = this.input; box; box = box.parentElement) {
      if (box.matches("details")) box.open = true;
      if (box.matches(".toggle-hidden")) box.querySelector(".toggle-button")?.click();
    }
    this.edit();
    this.editor.scrollIntoView({ block: "center" });
  }

  #clear() {
    for (const element of [this.mine, this.failure]) element?.remove();
    this.mine = this.failure = null;
  }

  close() {
    const focused = this.element.contains(document.activeElement);
    this.#clear();
    this.editor?.parentElement.remove();
    Object.assign(this, { open: false, editor: null, basis: "", message: "" });
    this.show();
    if (focused) this.editButton.focus({ preventScroll: true });
  }

  #words(busy) {
    const { python, settings, latest } = this.page;
    if (python.loading && (busy || (this.open && latest === this))) {
      const next = busy ? "Your code will run next." : "You can edit meanwhile.";
      if (this.page.started) return `${this.message} Starting Python afresh. ${next}`;
      return python.phase === "starting" || python.bytes > 0.97e6 * settings.megabytes
        ? `Starting Python. ${next}`
        : `Downloading Python: ${settings.cost}. ${next}`;
    }
    if (!busy) return this.message;
    if (python.active?.owner !== this) return "Waiting for another cell.";
    const { step } = python.active;
    if (step?.type === "packages") return `Downloading ${step.names}.`;
    return step && step.index !== this.index ? "Running the cells that it needs." : "Running.";
  }

  show() {
    const { python, settings, latest, started } = this.page;
    const busy = python.busyFor(this);
    const working = busy || (this.open && python.loading && latest === this);
    const below = this.open && this.edited ? this.page.outdatedBy(this).length : 0;
    const downloading = working && this.#words(busy).startsWith("Downloading Python");

    this.element.classList.toggle("br-editing", this.open);
    this.element.classList.toggle("br-replaced", Boolean(this.mine));
    this.bar.hidden = !this.input && !this.open && !this.message;
    this.editButton.hidden = this.open || !this.input;
    this.cost.hidden = this.editButton.hidden || started;
    brSay(this.cost, started ? "" : `First use downloads ${settings.megabytes} MB`);
    this.runButton.hidden = this.stopButton.hidden = this.resetButton.hidden = !this.open;
    this.runButton.ariaDisabled = String(busy && !python.loading);
    this.stopButton.ariaDisabled = String(!working);
    this.belowButton.hidden = !below;
    brSay(this.belowButton, `Update ${below} output${below === 1 ? "" : "s"} below`);

    brSay(this.status, this.#words(busy).trim());
    brSay(this.amount, downloading ? ` ${Math.round(python.bytes / 1e6)} MB so far.` : "");
    this.progress.hidden = !working;
    if (downloading && python.bytes) this.progress.value = python.bytes / 1e6 / settings.megabytes;
    else this.progress.removeAttribute("value");

    const outdated = this.outdated;
    this.element.classList.toggle("br-outdated", outdated);
    this.stale.hidden = !outdated;
    const changed = this.edited ? "the code has" : "a cell above has";
    brSay(this.staleText, outdated ? `Out of date: ${changed} changed since this was made.` : "");
  }
}

class BrPage {
  needs = null; // for each cell, the earlier ones that it needs, as Python last said
  started = false;
  #timer = 0;

  constructor(settings) {
    this.settings = settings;
    this.python = new BrPython(settings, () => this.#pythonChanged());
    const elements = document.querySelectorAll("article div.cell");
    this.cells = settings.shown.map((index, k) => new BrCell(this, elements[k], index));
    this.latest = this.cells[0]; // where news of Python is shown
    this.show();
  }

  sources() {
    const sources = [...this.settings.originals];
    for (const cell of this.cells) sources[cell.index] = cell.source;
    return sources;
  }

  // The edits that bear on a cell's output. For the book's own output there are none.
  basis(index, sources = this.sources()) {
    if (!this.needs) return "";
    const { originals } = this.settings;
    const edits = [...this.needs[index], index].filter((k) => sources[k] !== originals[k]);
    return edits.length ? JSON.stringify(edits.map((k) => [k, sources[k]])) : "";
  }

  outdatedBy({ index }) {
    const reached = this.cells.filter((cell) => this.needs?.[cell.index].includes(index));
    return reached.filter((cell) => cell.outdated && !this.python.busyFor(cell));
  }

  // An edit can change what needs what, so Python is asked again when the typing pauses.
  edited() {
    this.show();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(async () => {
      if (this.python.phase === "off") return;
      const needs = await this.python.ask({ method: "needs", sources: this.sources() });
      this.needs = needs ?? this.needs;
      this.show();
    }, 400);
  }

  stop(cell) {
    this.latest.message = "";
    this.latest = cell;
    cell.message = "Stopped.";
    this.python.interrupt();
  }

  // An output that was the reader's only because of this cell's edit becomes the book's again.
  reset(cell) {
    cell.close();
    this.python.cancel(cell);
    for (const other of this.outdatedBy(cell)) if (!this.basis(other.index)) other.close();
    if (this.python.loading && !this.cells.some((each) => each.open)) this.python.stop();
    this.edited();
  }

  #pythonChanged() {
    const { python, latest } = this;
    this.started ||= python.phase === "ready";
    if (python.problem) {
      for (const cell of this.cells) if (cell.open && !cell.edited && !cell.mine) cell.close();
      [latest.message, python.problem] = [python.problem, ""];
    }
    this.show();
  }

  show() {
    for (const cell of this.cells) cell.show();
  }
}

document.addEventListener("DOMContentLoaded", () => {
  const data = document.querySelector("script#br-cells");
  if (data) new BrPage(JSON.parse(data.textContent));
});
