// Opens a figure in a dialog, at a size at which its text can be read on a phone.
"use strict";

function brEnlargeable(image) {
  // Sphinx links some pictures to their files. One control is enough.
  const link = image.closest("a.image-reference");
  link?.replaceWith(image);
  Object.assign(image, { tabIndex: 0, role: "button", title: "Enlarge", ariaHasPopup: "dialog" });
  image.addEventListener("click", (event) => brEnlarge(image, event.offsetX / image.clientWidth));
  image.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    brEnlarge(image, 0);
  });
  return image;
}

// `across` is the share of the picture's width that comes to the middle of the screen.
function brEnlarge(image, across) {
  const dialog = Object.assign(document.createElement("dialog"), {
    className: "br-enlarged",
    ariaLabel: "Enlarged figure",
    innerHTML: `<button type="button">Close</button><p>Scroll sideways for the rest.</p>
      <div tabindex="0" role="group" aria-label="The figure, which scrolls" autofocus>
      <img class="dark-light"></div>`,
  });
  const [pane, copy] = [dialog.querySelector("div"), dialog.querySelector("img")];
  Object.assign(copy, { src: image.src, alt: image.alt });
  copy.style.aspectRatio = `auto ${image.naturalWidth} / ${image.naturalHeight}`;
  dialog.addEventListener("click", ({ target }) => target !== copy && dialog.close());
  dialog.addEventListener("keydown", (event) => event.stopPropagation()); // the theme turns pages
  dialog.addEventListener("close", () => {
    dialog.remove();
    image.focus({ preventScroll: true });
  });
  document.body.append(dialog);
  dialog.showModal();
  pane.scrollLeft = across * pane.scrollWidth - pane.clientWidth / 2;
}

document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll("article .cell_output img").forEach(brEnlargeable);
});
