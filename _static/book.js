// Connects each explorer's sliders to its precomputed frames, fits formulas into the text, and
// lets the keyboard reach whatever scrolls sideways.
"use strict";

// A centred formula leaves room for its number on both sides, and a phone has none to spare.
if (window.MathJax && matchMedia("(max-width: 540px)").matches) {
  window.MathJax.chtml = { displayAlign: "left" };
}

// A browser may break the line on either side of a formula, which would strand its punctuation.
function keepPunctuation(formula) {
  const { previousSibling: before, nextSibling: after } = formula;
  const opening = before instanceof Text && before.data.endsWith("(");
  const closing = after instanceof Text && /^[.,;:?!)]+/.exec(after.data);
  if (!opening && !closing) return;
  const unbroken = document.createRange();
  unbroken.selectNode(formula);
  if (opening) unbroken.setStart(before, before.length - 1);
  if (closing) unbroken.setEnd(after, closing[0].length);
  const span = document.createElement("span");
  span.style.whiteSpace = "nowrap";
  unbroken.surroundContents(span);
}

function connectExplorer(explorer) {
  const frames = explorer.dataset.frames.split(" ");
  const sliders = [...explorer.querySelectorAll("input[type=range]")];
  const picture = explorer.querySelector("img");
  const fetched = [];

  // The frames are fetched at the first touch, so a reader who only scrolls past pays for one.
  function fetchFrames() {
    if (fetched.length) return;
    for (const src of frames) fetched.push(Object.assign(new Image(), { src }));
  }

  function show() {
    let index = 0;
    for (const slider of sliders) {
      const labels = slider.dataset.labels.split("|");
      index = index * labels.length + slider.valueAsNumber;
      slider.setAttribute("aria-valuetext", labels[slider.valueAsNumber]);
      slider.nextElementSibling.textContent = labels[slider.valueAsNumber];
    }
    picture.src = frames[index];
    fetchFrames();
  }

  for (const slider of sliders) {
    slider.addEventListener("input", show);
    slider.addEventListener("focus", fetchFrames);
    slider.addEventListener("pointerdown", fetchFrames);
  }
}

document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll(".br-explorer").forEach(connectExplorer);
  document.querySelectorAll("span.math").forEach(keepPunctuation);
  const scrolling = "div.math, article pre, .pst-scrollable-table-container, .cell_output .output";
  // The theme takes the tab stop from whatever does not scroll when it looks, such as the code in
  // a folded solution, and does not look again when that is unfolded.
  const keeper = new MutationObserver((changes) => {
    for (const { target } of changes) if (target.tabIndex !== 0) target.tabIndex = 0;
  });
  for (const element of document.querySelectorAll(scrolling)) {
    element.tabIndex = 0;
    keeper.observe(element, { attributeFilter: ["tabindex"] });
  }
});
