// Turns what a reader's cell shows into elements. All of it is data: nothing in it can run.
"use strict";

function brElement(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

const brOutput = (() => {
  const KEPT = new Set(
    `a b blockquote br caption code dd div dl dt em h1 h2 h3 h4 h5 h6 hr i li ol p pre small span
     strong sub sup table tbody td tfoot th thead tr ul`.split(/\s+/),
  );
  const DROPPED = new Set(["script", "style", "template", "iframe", "object", "svg", "math"]);

  // Copies text and plain markup into new elements. The parsed original never joins the page.
  function plain(node) {
    if (node.nodeType === Node.TEXT_NODE) return [node.data];
    if (node.nodeType !== Node.ELEMENT_NODE || DROPPED.has(node.localName)) return [];
    const children = [...node.childNodes].flatMap(plain);
    if (!KEPT.has(node.localName)) return children;
    const copy = brElement(node.localName, {}, ...children);
    for (const name of node.classList) if (name.startsWith("br-")) copy.classList.add(name);
    if (copy.matches(".br-table")) copy.tabIndex = 0;
    if (node.colSpan) Object.assign(copy, { colSpan: node.colSpan, rowSpan: node.rowSpan });
    if (copy.matches("a") && node.hasAttribute("href")) {
      copy.href = node.getAttribute("href");
      if (!["http:", "https:"].includes(copy.protocol)) copy.removeAttribute("href");
    }
    return [copy];
  }

  function html(output) {
    const inert = brElement("template", { innerHTML: output.html });
    const box = brElement("div", {}, ...[...inert.content.childNodes].flatMap(plain));
    for (const table of box.querySelectorAll("table:not(.br-table > table)")) {
      const scroller = brElement("div", { className: "br-table", tabIndex: 0 });
      table.replaceWith(scroller);
      scroller.append(table);
    }
    return box;
  }

  const address = (png) => `data:image/png;base64,${png}`;

  function picture({ png, alt, width }) {
    const image = brElement("img", { src: address(png), alt });
    if (width) image.style.width = `${Number(width)}px`;
    return brEnlargeable(image);
  }

  function text(output) {
    return brElement("pre", { className: `br-text br-${output.kind}` }, output.text.trimEnd());
  }

  function control({ label, labels, index, slider }) {
    const name = brElement("span", {}, label);
    if (!slider) {
      const select = brElement("select", {}, ...labels.map((each, k) => new Option(each, k)));
      select.value = index;
      return brElement("label", {}, name, select);
    }
    const input = brElement("input", { type: "range", max: labels.length - 1, value: index });
    const value = brElement("span", { className: "br-value", ariaHidden: "true" });
    const show = () => (value.textContent = input.ariaValueText = labels[input.value]);
    input.addEventListener("input", show);
    show();
    return brElement("label", {}, name, input, value);
  }

  // While Python draws, only the latest position is kept, so a quick drag queues nothing.
  function explorer({ controls, alt, number, first }, draw) {
    const image = brEnlargeable(brElement("img", { alt }));
    const message = brElement("p", { role: "alert" });
    const box = brElement("div", { className: "br-explorer" });
    box.append(...controls.map(control), message, image);
    const positions = () => [...box.querySelectorAll("input, select")].map((each) => +each.value);
    function show(result) {
      const reason = result ? result.text : "Move a slider to try again.";
      message.textContent = result?.png ? "" : `There is no picture for these values. ${reason}`;
      image.style.visibility = result?.png ? "" : "hidden";
      if (result?.png) image.src = address(result.png);
    }
    let drawing = false;
    box.addEventListener("input", async () => {
      if (drawing) return;
      drawing = true;
      let drawn, result;
      do {
        drawn = positions();
        show((result = await draw(number, drawn)));
      } while (result && box.isConnected && String(drawn) !== String(positions()));
      drawing = false;
    });
    show(first);
    return box;
  }

  const note = (output) => brElement("p", { className: "br-caveat" }, output.text);
  const KINDS = { html, picture, explorer, note, text, warning: text, error: text };
  return (output, draw) => KINDS[output.kind](output, draw);
})();
