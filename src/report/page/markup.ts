/** Text that is known to be markup. Anything else that goes into a template is escaped. */
export class Markup {
  constructor(readonly text: string) {}
}

type Content = Markup | string | number | undefined | false | readonly Content[];

function textOf(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (typeof content === "object") return content.map(textOf).join("");
  if (typeof content === "number") return String(Math.round(100 * content) / 100);
  // XML allows no control characters, escaped or not.
  return (content || "")
    .replace(/[^\P{Cc}\n]|[\uFFFE\uFFFF]/gu, " ")
    .replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

/** A template for HTML or SVG. Numbers are coordinates, so they are rounded. */
export function markup(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(parts.map((part, k) => part + textOf(contents[k])).join(""));
}

export function section(heading: string, note: string, ...contents: Content[]): Markup {
  if (textOf(contents) === "") return markup``;
  return markup`<section><h2>${heading}</h2>${note && markup`<p class="note">${note}</p>`}${contents}</section>`;
}

/** What may be wider than a phone scrolls by itself, by keyboard too. */
export function scrolling(content: Markup): Markup {
  return markup`<div class="scroll" tabindex="0">${content}</div>`;
}

export function tableOf([head, ...rows]: readonly (readonly Content[])[]): Markup {
  const line = (cells: readonly Content[]): Markup =>
    markup`<tr>${cells.map((cell) => markup`<td>${cell}</td>`)}</tr>`;
  return scrolling(
    markup`<table><thead><tr>${head.map((cell) => markup`<th scope="col">${cell}</th>`)}</tr></thead><tbody>${rows.map(line)}</tbody></table>`,
  );
}
