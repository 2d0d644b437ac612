// A chart as a picture that carries its own caption, and a table as clean numbers.

const SAVED_WIDTH = 900;

function download(blob, name) {
  const address = URL.createObjectURL(blob);
  element("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

function fileName(figure, ending) {
  const words = [document.querySelector("h1"), ...figure.querySelectorAll("figcaption > *")].map((part) => part.textContent);
  return `${words.join(" ").replace(/[^\p{L}\p{M}\p{N}]+/gu, "-").replace(/^-|-$/g, "").slice(0, 120)}.${ending}`;
}

async function saveChart(figure, spec, ending) {
  const text = (selector) => figure.querySelector(selector).textContent;
  const notes = [...data.restrictions, text(".caption"), byId("citation").textContent].join(" ").replace(/\s+/g, " ");
  const subtitle = [text(".chosen"), ...notes.match(/\S.{0,135}(?=\s|$)|\S+/g)];
  const title = { text: `${document.querySelector("h1").textContent}: ${text("h2, h3")}`, subtitle, frame: "bounds" };
  const { view, finalize } = await vegaEmbed(element("div"), { ...spec, title, background: "white" }, EMBEDDING);
  const canvas = ending === "png" && (await view.toCanvas(2));
  const blob = canvas ? await new Promise((done) => canvas.toBlob(done)) : new Blob([await view.toSVG()], { type: "image/svg+xml" });
  finalize();
  download(blob, fileName(figure, ending));
}

// As csv_text.py does: a spreadsheet would run a label such as =1+1.
function asText(lines, separator) {
  const cell = (value) => {
    if (typeof value !== "string") return value ?? "";
    const text = /^[=+\-@\t\r]/.test(value) && !/^-\d+(\.\d+)?$/.test(value) ? `'${value}` : value;
    return /["\r\n\t,]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return lines.map((line) => `${line.map(cell).join(separator)}\r\n`).join("");
}

// Where a page may not write to the clipboard, a selection still can.
async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    const holder = element("textarea", { value: text, style: "position: fixed; opacity: 0" });
    document.body.append(holder);
    holder.select();
    const isCopied = document.execCommand("copy");
    holder.remove();
    return isCopied;
  }
}

function button(label, action) {
  const made = element("button", { type: "button" }, label);
  made.addEventListener("click", async () => {
    const said = await action();
    if (!said) return;
    made.textContent = said;
    setTimeout(() => (made.textContent = label), 1500);
  });
  return made;
}

const chartButtons = (figure, specFor) => ["png", "svg"].map((ending) => button(`Save ${ending.toUpperCase()}`, () => saveChart(figure, specFor(SAVED_WIDTH), ending)));

function tableButtons(figure, lines) {
  // Excel reads a CSV file as UTF-8 only after a byte order mark.
  const file = () => new Blob([`\ufeff${asText(lines(), ",")}`], { type: "text/csv" });
  return [
    button("Copy", async () => ((await copy(asText(lines(), "\t"))) ? "Copied" : "Not copied")),
    button("Download CSV", () => download(file(), fileName(figure, "csv"))),
  ];
}
